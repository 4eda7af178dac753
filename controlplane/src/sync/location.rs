//! Reading `GATEWAY_DB_URL`, which may be the gateway's own `SQL_DSN`. No error repeats it, since it holds a password.

use std::path::PathBuf;

use sqlx::ConnectOptions;
use sqlx::mysql::{MySqlConnectOptions, MySqlSslMode};
use url::form_urlencoded;

use crate::store::Dsn;

const EXPECTED: &str = "must be sqlite:PATH, postgres://…, mysql://…, or user:password@tcp(host:3306)/database";

#[derive(Clone)]
pub enum Location {
    Sqlite(PathBuf),
    Postgres(Dsn),
    MySql(Box<MySqlConnectOptions>),
}

impl Location {
    pub fn parse(text: &str) -> Result<Self, String> {
        if let Some(path) = text.strip_prefix("sqlite:") {
            // The gateway's own SQLITE_PATH has options after the file.
            let path = path.strip_prefix("//").unwrap_or(path).split('?').next().unwrap_or_default();
            return if path.is_empty() { Err(EXPECTED.into()) } else { Ok(Self::Sqlite(path.into())) };
        }
        if text.starts_with("postgres://") || text.starts_with("postgresql://") {
            return Dsn::parse(text, |_| None).map(Self::Postgres);
        }
        let options = if text.starts_with("mysql://") {
            text.parse().map_err(|_| format!("{EXPECTED}, with any of #/? in a URL's password percent-encoded"))?
        } else {
            go_dsn(text)?
        };
        Ok(Self::MySql(Box::new(options.disable_statement_logging())))
    }
}

/// `[user[:password]@][tcp(host[:port])|unix(path)]/database[?options]`. The password is not escaped, so the last
/// `/` and the last `@` before it are the ones that count.
fn go_dsn(text: &str) -> Result<MySqlConnectOptions, String> {
    let (server, rest) = text.rsplit_once('/').ok_or(EXPECTED)?;
    let (database, query) = rest.split_once('?').unwrap_or((rest, ""));
    let (account, address) = server.rsplit_once('@').unwrap_or(("", server));
    let (user, password) = account.split_once(':').unwrap_or((account, ""));
    let mut options = MySqlConnectOptions::new().host("127.0.0.1").username(user).database(database);
    if !password.is_empty() {
        options = options.password(password);
    }
    options = match address.strip_suffix(')').and_then(|address| address.split_once('(')) {
        _ if database.is_empty() => return Err(EXPECTED.into()),
        Some(("unix", path)) => options.socket(path),
        Some(("tcp" | "tcp4" | "tcp6", host)) => {
            let (host, port) = host.rsplit_once(':').filter(|_| !host.ends_with(']')).unwrap_or((host, "3306"));
            options.host(host.trim_matches(['[', ']'])).port(port.parse().map_err(|_| "has a port that is no number")?)
        }
        None if ["", "tcp"].contains(&address) && !account.is_empty() => options,
        _ => return Err(EXPECTED.into()),
    };
    let tls = form_urlencoded::parse(query.as_bytes()).find(|(name, _)| name == "tls");
    Ok(options.ssl_mode(match tls.map(|(_, value)| value.to_lowercase()).as_deref() {
        None | Some("preferred") => MySqlSslMode::Preferred,
        Some("true" | "1") => MySqlSslMode::VerifyIdentity,
        Some("skip-verify") => MySqlSslMode::Required,
        Some("false" | "0") => MySqlSslMode::Disabled,
        Some(_) => return Err("has a value of tls that is not true, false, skip-verify or preferred".into()),
    }))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_go_dsn_is_read_as_the_gateway_reads_it() {
        let options = go_dsn("root:p@ss/w:rd@tcp(db.example:3307)/new-api?parseTime=true&tls=true").unwrap();
        let read = (options.get_username(), options.get_host(), options.get_port(), options.get_database());
        assert_eq!(read, ("root", "db.example", 3307, Some("new-api")));
        assert!(matches!(options.get_ssl_mode(), MySqlSslMode::VerifyIdentity));
        assert_eq!(go_dsn("u@tcp([2001:db8::1])/d").unwrap().get_host(), "2001:db8::1");
        assert_eq!(go_dsn("u:p@unix(/run/mysqld.sock)/d").unwrap().get_socket().unwrap(), "/run/mysqld.sock");
        assert_eq!(go_dsn("u:p@/d").unwrap().get_port(), 3306);
    }

    #[test]
    fn what_is_no_location_is_refused_without_being_repeated() {
        let texts = ["local", "/data/one-api.db", "sqlite:", "u:secret@db:3306/d", "u:secret@tcp(db:x)/d"];
        for text in texts.into_iter().chain(["u:secret@tcp(db)/d?tls=own", "mysql://u:secret@db:x/d", "redis://db/0"]) {
            assert!(!Location::parse(text).err().expect(text).contains("secret"));
        }
    }
}
