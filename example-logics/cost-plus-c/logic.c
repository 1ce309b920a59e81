// The cost-plus example against the WIT alone. `pricewright build` makes logic.h of it with wit-bindgen.

#include <stdbool.h>
#include <stdint.h>

#include "logic.h"

typedef pricewright_logic_types_decimal_t decimal;
typedef pricewright_logic_types_value_t value;
typedef pricewright_logic_flow_step_t step;

// Handles are positions in the manifest.
enum { SKU, MARKUP };
enum { COST_TABLE };
enum { COST, PRICE, ELEMENTS };

static const char MANIFEST[] =
    "{\"format\": 1, \"name\": \"cost_plus_c\","
    " \"items\": {\"table\": \"Product\", \"key\": [{\"name\": \"sku\", \"kind\": \"text\"}], \"columns\": ["
    "   {\"name\": \"sku\", \"kind\": \"text\"}, {\"name\": \"markup\", \"kind\": \"decimal\"}]},"
    " \"tables\": [{\"table\": \"Cost\", \"key\": [{\"name\": \"sku\", \"kind\": \"text\"}],"
    "   \"valid_from\": \"valid_from\", \"columns\": [{\"name\": \"cost\", \"kind\": \"decimal\"}]}],"
    " \"elements\": [{\"name\": \"cost\", \"kind\": \"decimal\"},"
    "   {\"name\": \"price\", \"kind\": \"decimal\", \"format\": \"money\"}]}";

void exports_pricewright_logic_program_manifest(logic_string_t *manifest) { logic_string_dup(manifest, MANIFEST); }

static logic_string_t text_of(const char *text) {
  logic_string_t borrowed;
  logic_string_set(&borrowed, text);
  return borrowed;
}

static step fail_with(uint32_t item, uint32_t element, pricewright_logic_types_error_t *error) {
  step next = pricewright_logic_flow_fail_element(item, element, &error->message);
  pricewright_logic_types_error_free(error);
  return next;
}

// Each element ends itself, says in `has_failed` how, and returns the next step.
static step end_cost(uint32_t item, value sku, decimal *cost, bool *has_failed) {
  value parts[] = {sku, {.tag = PRICEWRIGHT_LOGIC_TYPES_VALUE_DATE}};
  pricewright_logic_batch_target_date(&parts[1].val.date);
  pricewright_logic_tables_list_value_t probe = {parts, 2};
  pricewright_logic_tables_answer_t answer;
  pricewright_logic_types_error_t error;
  // An SDK would keep `answer.for_batch`, and so ask once for the whole batch.
  pricewright_logic_flow_begin_batch_work();
  *has_failed = !pricewright_logic_tables_lookup(COST_TABLE, &probe, PRICEWRIGHT_LOGIC_TABLES_EXPECT_ONE, &answer, &error);
  pricewright_logic_flow_end_batch_work();
  if (*has_failed) return fail_with(item, COST, &error);
  *cost = answer.rows.ptr[0].cells.val.decimals.ptr[answer.found.start];
  pricewright_logic_tables_answer_free(&answer);
  value result = {PRICEWRIGHT_LOGIC_TYPES_VALUE_DECIMAL, .val.decimal = *cost};
  return pricewright_logic_flow_end_element(item, COST, &result);
}

// C has no decimals, so the host's formulas do the arithmetic.
static step end_price(uint32_t item, decimal cost, decimal markup, bool *has_failed) {
  logic_string_t formula = text_of("round(cost * (1 + iff(markup < 0.2, yellowAlert('thin markup', markup), markup)), 2)");
  pricewright_logic_formulas_tuple2_string_value_t names[] = {
      {text_of("cost"), {.tag = PRICEWRIGHT_LOGIC_TYPES_VALUE_DECIMAL, .val.decimal = cost}},
      {text_of("markup"), {.tag = PRICEWRIGHT_LOGIC_TYPES_VALUE_DECIMAL, .val.decimal = markup}},
  };
  pricewright_logic_formulas_list_tuple2_string_value_t given = {names, 2};
  value price;
  pricewright_logic_types_error_t error;
  *has_failed = !pricewright_logic_formulas_evaluate(&formula, &given, &price, &error);
  return *has_failed ? fail_with(item, PRICE, &error) : pricewright_logic_flow_end_element(item, PRICE, &price);
}

static value text_at(const pricewright_logic_types_column_t *column, uint32_t row) {
  const pricewright_logic_types_texts_t *texts = &column->cells.val.texts;
  uint32_t start = row ? texts->ends.ptr[row - 1] : 0;
  return (value){PRICEWRIGHT_LOGIC_TYPES_VALUE_TEXT, .val.text = {texts->joined.ptr + start, texts->ends.ptr[row] - start}};
}

// Returns the step at the start of the next item.
static step calculate_item(const pricewright_logic_types_column_t *columns, uint32_t item, step next) {
  decimal cost = {0};
  bool has_failed = false;
  for (uint32_t element = 0; element < ELEMENTS && !has_failed; element++) {
    logic_string_t no_state = text_of("{}");
    for (; next == PRICEWRIGHT_LOGIC_FLOW_STEP_SHOW_STATE; next = pricewright_logic_flow_proceed()) {
      pricewright_logic_flow_show_state(&no_state);
    }
    if (next == PRICEWRIGHT_LOGIC_FLOW_STEP_SKIP_ITEM) return pricewright_logic_flow_proceed();
    if (next == PRICEWRIGHT_LOGIC_FLOW_STEP_STOP) return next;
    if (next != PRICEWRIGHT_LOGIC_FLOW_STEP_COMPUTE) {
      logic_string_t message = text_of("no element of this logic can be overridden or skipped");
      pricewright_logic_flow_abort(PRICEWRIGHT_LOGIC_FLOW_ABORT_REASON_ERROR, &message);
    }
    next = element == COST ? end_cost(item, text_at(&columns[SKU], item), &cost, &has_failed)
                           : end_price(item, cost, columns[MARKUP].cells.val.decimals.ptr[item], &has_failed);
  }
  return next;
}

void exports_pricewright_logic_program_calculate(uint32_t count) {
  pricewright_logic_batch_list_column_t columns;
  pricewright_logic_batch_items(&columns);
  step next = pricewright_logic_flow_proceed();
  for (uint32_t item = 0; item < count && next != PRICEWRIGHT_LOGIC_FLOW_STEP_STOP; item++) {
    next = calculate_item(columns.ptr, item, next);
  }
  pricewright_logic_batch_list_column_free(&columns);
}
