//! The web app in a real browser. The scenarios are in `tests/browser/app`; what they have stored is checked here.

use crate::support::served::{PASSWORD, Served};
use crate::support::{Desk, assert_has, browse, root};

fn play(scenario: &str, (desk, password): (Desk, String)) -> Served {
    let served = desk.serve("");
    browse("app", &[scenario, &served.url, &password, served.desk.0.path()]);
    served
}

fn with_only_a_user() -> (Desk, String) {
    let desk = Desk::new();
    desk.ok("tenant add other");
    desk.with_input("user add demo --role admin --password-stdin", PASSWORD).exits(0);
    (desk, PASSWORD.to_owned())
}

fn deploy_sample(desk: &Desk, name: &str) {
    desk.ok(&format!("deploy {}/tests/browser/{name}.formulas", root().display()));
}

#[test]
fn an_analyst_goes_from_an_upload_to_an_approved_list_and_its_download() {
    let served = play("list", Desk::with_demo());
    let (file, approved) = (served.desk.ok("read spring.xlsx"), served.desk.ok("export spring"));
    for prices in [file, approved] {
        let row = &prices.rows()[0];
        let price = |name: &str| crate::support::number(&row[name]).normalize().to_string();
        assert_eq!(
            [&row["sku"], &price("list_price"), &price("net_price"), &row["overridden"]],
            ["BR-110", "59.9", "52.71", "list_price"]
        );
        assert_eq!(prices.rows().len(), 40);
    }
}

#[test]
fn a_developer_edits_compares_activates_and_rolls_back_a_logic() {
    let served = play("logic", Desk::with_demo());
    assert_has(&served.desk.call("replay list_price.recording").stdout, &["Cost has no row for sku = \"SA-160\""]);
}

#[test]
fn a_quote_is_configured_submitted_and_approved() {
    assert_has(
        &play("quote", Desk::with_demo()).desk.export("QuotePrice"),
        &["Q-3,1,2026-02-01,,Fjord Sport,BR-110,59.30,51.01"],
    );
}

#[test]
fn a_claim_is_uploaded_corrected_and_submitted() {
    let states = play("claim", Desk::with_demo()).desk.ok("read CL-2.xlsx").column("state");
    assert_eq!(states[..2], ["AUTO_VALIDATED", "MANUALLY_REJECTED"]);
}

#[test]
fn rows_points_cells_and_buttons_drive_dashboards_tabs_and_windows() {
    let demo = Desk::with_demo();
    deploy_sample(&demo.0, "steering");
    play("dashboard", demo);
}

#[test]
fn a_model_is_calculated_and_a_part_is_costed() {
    assert_eq!(play("model", Desk::with_demo()).desk.ok("export DiscountPolicy").column("group"), ["Brakes"]);
}

#[test]
fn every_form_of_input_has_a_control_and_a_place_in_the_address() {
    let (desk, password) = with_only_a_user();
    deploy_sample(&desk, "asking");
    play("inputs", (desk, password));
}

#[test]
fn rows_editions_lists_lines_and_attachments_are_changed_and_removed() {
    let (desk, password) = Desk::with_demo();
    desk.0.write("once.formulas", "name = 'Velo'");
    for line in [
        "job add by-hand --kind manual --source Markup",
        "deploy once.formulas",
        "job add once --kind flow --logic once",
    ] {
        desk.ok(line);
    }
    let desk = &play("upkeep", (desk, password)).desk;
    let downloaded = std::fs::read_to_string(desk.0.file("Discount.csv")).unwrap();
    assert_eq!(downloaded, "segment,discount\nchain,0.12\ndistributor,0.18\nonline,0.020\n");
}

#[test]
fn every_kind_of_filter_keeps_its_rows() {
    play("filters", Desk::with_demo());
}

#[test]
fn every_page_is_accessible_wide_and_narrow_with_data_and_without() {
    play("full", Desk::with_demo());
    play("empty", with_only_a_user());
}

#[test]
fn hostile_text_stays_text() {
    play("text", Desk::with_demo());
}

#[test]
fn forged_requests_stale_approvals_and_low_roles_get_nowhere() {
    assert_has(&play("access", Desk::with_demo()).log(), &[r#""path":"/v1/tenants/default/tokens","status":401"#]);
}

#[test]
fn a_price_is_overridden_and_explained_by_keyboard() {
    play("keyboard", Desk::with_demo());
}

#[test]
fn a_long_list_shows_its_progress_and_is_paged_sorted_and_filtered() {
    let (desk, password) = with_only_a_user();
    let rows: String = (1..=120_000).map(|n| format!("{n},{}.{:02}\n", n / 100, n % 100)).collect();
    desk.import("Item.csv", &format!("n,cost\n{rows}"), "--key n").exits(0);
    deploy_sample(&desk, "many");
    desk.ok("job add many --logic many");
    desk.ok("job add slow --logic many --set is_slow=true");
    assert_has(&play("many", (desk, password)).admin.get("audit").to_string(), &["cancelled run 1"]);
}
