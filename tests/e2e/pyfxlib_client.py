"""Uses a server that has the vendor's sample through the vendor's client. Expected values come from the sample's files."""

import csv
import logging
import sys
from collections import Counter
from pathlib import Path

from httpx import HTTPStatusError
from pyfxlib.lowlevel.connection import ConnectionRemote, ConnectionSync
from pyfxlib.lowlevel.session import pfx_session_from_user_pass
from pyfxlib.schema import query as q

address, password, export = sys.argv[1], sys.argv[2], Path(sys.argv[3])
logging.disable()


def connect(partition, secret):
    session = pfx_session_from_user_pass(address, partition, "ann", lambda: secret, protocol="http")
    return ConnectionSync(ConnectionRemote(f"http://{address}/pricefx/{partition}", session))


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def refusal_of(call):
    try:
        call()
    except HTTPStatusError as error:
        return error.response.status_code
    return None


def post(path, body):
    return pfx.post(path, json=body)["response"]["data"]


pfx, products = connect("default", password), rows_of(export / "ProductData.csv")
assert refusal_of(lambda: connect("default", "a wrong password").list_objects("P")) == 401
assert refusal_of(lambda: connect("other", password).list_objects("P")) == 401
assert pfx.login_extended()["response"]["data"][0]["loginName"] == "ann"

# Fetching, by Pricefx's own names of the columns.
group = products[0]["attribute1"]
in_group = sorted(row["sku"] for row in products if row["attribute1"] == group)
assert len(pfx.list_objects("P")) == len(products) > len(in_group) > 2
assert [own["sku"] for own in pfx.list_objects("P", {"attribute1": group}, sort_by="-sku")] == in_group[::-1]
assert [
    own["sku"] for own in pfx.list_objects("P", {"attribute1": group}, start_row=1, max_rows=2, sort_by="sku")
] == in_group[1:3]
assert pfx.post("fetch/C", json={"endRow": 1})["response"]["totalRows"] == len(rows_of(export / "CustomerData.csv"))
assert post("fetch/P", {"data": {"sku": in_group[0]}, "valueFields": ["sku", "attribute1"]}) == [[in_group[0], group]]
assert refusal_of(lambda: pfx.list_objects("P", {"nonsense": 1})) == 422

# Adding and updating, with the version check.
added = pfx.add_object("P", {"sku": "NEW-1", "label": "Größe", "attribute1": group})
assert pfx.get_object(added["typedId"]) == added and added["label"] == "Größe"
change = {"typedId": added["typedId"], "version": added["version"], "label": "Second"}
assert pfx.update_object("P", change)["attribute1"] == group
assert refusal_of(lambda: pfx.update_object("P", change | {"label": "Lost"})) == 422
assert refusal_of(lambda: pfx.add_object("P", {"sku": "NEW-1"})) == 422
assert post("integrate/P", {"data": {"sku": "NEW-1", "attribute29": 1.25}})[0]["label"] == "Second"
assert pfx.get_object(added["typedId"])["attribute29"] == 1.25
load = {"header": ["sku", "label"], "data": [["NEW-1", "Third"], ["NEW-2", "Fourth"]]}
assert post("loaddata/P", {"data": load | {"options": {"joinFields": ["sku"]}}}) == [2]
assert pfx.get_object(added["typedId"])["attribute1"] == group
assert post("loaddata/P", {"data": load}) == [2]
assert pfx.get_object(added["typedId"])["attribute1"] is None
post("delete/P", [{"data": {"sku": sku}} for sku in ["NEW-1", "NEW-2"]])
assert len(pfx.list_objects("P")) == len(products)

# An extension, and a parameter table.
costs = rows_of(next((export / "ProductExtension").glob("*ProductCost/data.csv")))
own_costs = [row for row in costs if row["sku"] == costs[0]["sku"]]
assert len(pfx.list_objects("PX", {"name": costs[0]["name"], "sku": costs[0]["sku"]})) == len(own_costs)
(table,) = pfx.list_objects("LT", {"uniqueName": "VolumeBreaks"})
breaks = rows_of(next(export.glob("PricingParameter/VolumeBreaks*/*.csv")))
assert [own["key1"] for own in pfx.get_calcitems(table["typedId"])] == [row["key1"] for row in breaks]
row = {"key1": "a", "key2": "b", "key3": "c", "attribute1": 7}
assert post(f"lookuptablemanager.add/{table['id']}", {"data": row})[0].items() >= row.items()
assert len(pfx.get_calcitems(table["typedId"])) == len(breaks) + 1


# A pipeline: how many costs each group has, the most first.
def own(column):
    return q.SourceColumnReference(column=column)


def earlier(column):
    return q.PreviousStageColumnReference(column=column)


count = q.PreviousStageFunctionAgg(name="countNonNull", arguments=[earlier("costed")])
stages = [
    q.Source(
        table=q.Products(),
        columns=[
            q.SourceSelectable(expression=own(name), alias=alias)
            for name, alias in [("sku", "id"), ("attribute1", "group")]
        ],
    ),
    q.JoinTable(
        table=q.ProductExtensionRows(product_extension_name=costs[0]["name"]),
        type="INNER",
        columns=[q.JoinTableSelectable(expression=own("sku"), alias="costed")],
        criteria=q.JoinTableFunction(name="equal", arguments=[earlier("id"), own("sku")]),
    ),
    q.Filter(
        criteria=q.PreviousStageFunction(
            name="notEqual", arguments=[earlier("id"), q.LiteralValue(type="STRING", value=costs[0]["sku"])]
        )
    ),
    q.Aggregate(
        dimensions=[earlier("group")],
        columns=[
            q.PreviousStageSelectableAgg(expression=earlier("group"), alias="group"),
            q.PreviousStageSelectableAgg(expression=count, alias="costs"),
        ],
    ),
    q.Sort(
        orders=[
            q.Order(expression=earlier("costs"), direction="DESC_NULLS_LAST"),
            q.Order(expression=earlier("group"), direction="ASC_NULLS_FIRST"),
        ]
    ),
    q.Take(count=3),
]
pipeline = q.Pipeline(stages=stages).model_dump()
group_of = {row["sku"]: row["attribute1"] for row in products}
counts = Counter(group_of[row["sku"]] for row in costs if row["sku"] in group_of and row not in own_costs)
assert pfx.query_execute(pipeline) == sorted(map(list, counts.items()), key=lambda pair: (-pair[1], pair[0]))[:3] != []
assert [(column.name, column.type) for column in pfx.query_meta(pipeline).columns] == [
    ("group", "STRING"),
    ("costs", "INTEGER"),
]

# A logic.
results = post(f"formulamanager.execute/{in_group[0]}/total", {"data": {"quantity": 3}})
assert {(own["result"], own["alertType"]) for own in results} == {(59.97, None), (None, "RED")}
assert post("formulamanager.executeformula/total", {"data": {"ProductId": in_group[0]}})[0]["result"] == 19.99
assert refusal_of(lambda: post("formulamanager.execute/nothing/total", {})) == 404
print("all is as expected")
