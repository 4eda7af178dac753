//! The promises, while things break.

mod control_plane;
mod failover;
mod floods;
mod host;
mod links;
mod postgresql;
mod replay;
mod resources;
mod secured;
mod servers;
mod shutdown;
mod unfit_servers;

use sentinel_tests::client::{OWNER, THIEF};
use sentinel_tests::gateway::Flavor;
use sentinel_tests::site::{Shape, Site};

async fn fleet(settings: &[(&str, &str)]) -> Site {
    Site::start(Shape::Fleet, settings).await
}

async fn planned_fleet(settings: &[(&str, &str)]) -> Site {
    Site::plan(Shape::Fleet, Flavor::NewApi, settings).await
}

/// At every replica, the owner is served and a thief is refused: one intercept for each replica.
async fn expect_enforced(site: &Site, key: &str) {
    site.expect(key, OWNER, "200").await;
    site.expect(key, THIEF, "ip_not_allowed").await;
}

#[tokio::test]
async fn a_seeded_fault_run_keeps_every_promise() {
    let history = sentinel_tests::fault_run::run(1, 8).await;
    assert_eq!(history.violations(), [""; 0]);
    assert!(
        history.refusals() > 100
            && history.owners.len() > 20
            && history.changes.iter().filter(|change| change.confirmed).count() > 10
    );
}
