//! End-to-end tests: the real binaries against real servers. One binary, so that it links once.

/// Runs each `async fn name(shape: Shape)` as two tests: standalone on SQLite, and a fleet on PostgreSQL.
macro_rules! in_both_shapes {
    ($($name:ident),* $(,)?) => {$(
        mod $name {
            use sentinel_tests::site::Shape;

            #[tokio::test]
            async fn standalone() {
                super::$name(Shape::Standalone).await;
            }

            #[tokio::test]
            async fn fleet() {
                super::$name(Shape::Fleet).await;
            }
        }
    )*};
}

mod admin;
mod binding;
mod credentials;
mod devices;
mod faults;
mod holders;
mod operating;
mod owners;
mod plans;
mod policy;
mod proof;
mod review;
mod rules;
mod traffic;
