//! Reading `PG_DSN`. People copy it from libpq or asyncpg, so an option must protect them as it does
//! there, or be refused: sqlx alone would skip what it does not know.

use sea_orm::sqlx::ConnectOptions;
use sea_orm::sqlx::postgres::{PgConnectOptions, PgSslMode};
use url::{Url, form_urlencoded};

const EXPECTED: &str =
    "must look like postgres://user:password@host:5432/database, with any of #/? in the password percent-encoded";
const SCHEMES: [&str; 3] = ["postgres", "postgresql", "postgresql+asyncpg"];
const MODE_NAMES: [&str; 4] = ["sslmode", "ssl-mode", "ssl", "requiressl"];
/// From the weakest to the strongest.
const MODES: [&str; 6] = ["disable", "allow", "prefer", "require", "verify-ca", "verify-full"];
const ROOT_NAMES: [&str; 3] = ["sslrootcert", "ssl-root-cert", "ssl-ca"];
const CLIENT_CERTIFICATE_NAMES: [&str; 4] = ["sslcert", "ssl-cert", "sslkey", "ssl-key"];
/// An option with one of these in its name is about security, even if it is misspelt.
const SECURITY_WORDS: [&str; 9] = ["ssl", "tls", "gss", "cert", "auth", "require", "channel", "crypt", "service"];
/// The values of options that demand nothing beyond what is done anyway.
const MET: [(&str, &[&str]); 9] = [
    ("channel_binding", &["disable", "prefer"]),
    ("gssencmode", &["disable", "prefer"]),
    ("gssdelegation", &["0"]),
    ("sslcertmode", &["allow"]),
    ("sslcompression", &["0", "1"]),
    ("sslnegotiation", &["postgres"]),
    ("sslsni", &["1"]),
    ("ssl_min_protocol_version", &["TLSv1", "TLSv1.1", "TLSv1.2"]),
    ("target_session_attrs", &["any", "read-write", "primary"]),
];
/// libpq takes these options from the environment when the URL lacks them.
const VARIABLES: [(&str, &str); 8] = [
    ("channel_binding", "PGCHANNELBINDING"),
    ("gssencmode", "PGGSSENCMODE"),
    ("require_auth", "PGREQUIREAUTH"),
    ("requirepeer", "PGREQUIREPEER"),
    ("sslcertmode", "PGSSLCERTMODE"),
    ("sslcrl", "PGSSLCRL"),
    ("sslcrldir", "PGSSLCRLDIR"),
    ("ssl_min_protocol_version", "PGSSLMINPROTOCOLVERSION"),
];

#[derive(Clone)]
pub struct Dsn {
    /// In the order in which they are tried. There is at least one.
    pub hosts: Vec<PgConnectOptions>,
    /// Why certificates are checked, if `sslmode` does not say so.
    pub(in crate::store) verifies_because: Option<&'static str>,
}

struct Query(Vec<(String, String)>);

impl Query {
    /// Removes the options with these names, and returns their values.
    fn take(&mut self, names: &[&str]) -> Vec<String> {
        self.0.extract_if(.., |(name, _)| names.contains(&name.as_str())).map(|(_, value)| value).collect()
    }

    fn take_list(&mut self, name: &str) -> Vec<String> {
        self.take(&[name]).iter().flat_map(|list| list.split(',')).map(String::from).collect()
    }
}

impl Dsn {
    pub fn parse(text: &str, variable: impl Fn(&str) -> Option<String>) -> Result<Self, String> {
        let variable = |name: &str| variable(name).filter(|value| !value.is_empty());
        let (scheme, rest) = text.split_once("://").ok_or(EXPECTED)?;
        if rest.contains('#') || !SCHEMES.iter().any(|name| name.eq_ignore_ascii_case(scheme)) {
            return Err(EXPECTED.into());
        }
        let (address, query) = rest.split_once('?').unwrap_or((rest, ""));
        let mut query = Query(form_urlencoded::parse(query.as_bytes()).into_owned().collect());
        let urls = host_urls(address, &mut query)?;
        for (option, name) in VARIABLES {
            if let Some(value) = variable(name).filter(|_| query.0.iter().all(|(given, _)| given != option)) {
                vet(option, &value).map_err(|problem| format!("{problem} (it comes from {name})"))?;
            }
        }
        let (tls, verifies_because) = tls_options(&mut query, variable)?;
        query.0.iter().try_for_each(|(name, value)| vet(name, value))?;

        let mut hosts = Vec::new();
        for mut url in urls {
            url.query_pairs_mut().extend_pairs(&query.0).extend_pairs(&tls.0);
            let options = PgConnectOptions::from_url(&url).map_err(|cause| format!("has a bad option: {cause}"))?;
            // PgBouncer refuses a client that sets `extra_float_digits`.
            hosts.push(options.application_name("sentinel").extra_float_digits(None::<i8>).disable_statement_logging());
        }
        Ok(Self { hosts, verifies_because })
    }

    /// sqlx adds `sslrootcert` to the public authorities, where libpq trusts that file alone.
    pub(in crate::store) fn caveat(&self) -> Option<&'static str> {
        self.hosts.iter().any(|host| matches!(host.get_ssl_mode(), PgSslMode::VerifyCa)).then_some(
            "sslmode=verify-ca in PG_DSN is weaker than in libpq: it also accepts a certificate for any name from \
             a public authority. Use sslmode=verify-full",
        )
    }
}

/// One URL for each host of `a:1,b:2`, of `?host=a,b&port=1,2` or of `?host=a:1&host=b:2`.
fn host_urls(address: &str, query: &mut Query) -> Result<Vec<Url>, String> {
    let (authority, database) = address.split_once('/').unwrap_or((address, ""));
    let (user, listed) = authority.split_at(authority.rfind('@').map_or(0, |at| at + 1));
    let url = |host: &str| Url::parse(&format!("postgres://{user}{host}/{database}")).map_err(|_| EXPECTED);
    let (named, ports) = (query.take_list("host"), query.take_list("port"));
    let mut urls = Vec::new();
    if named.is_empty() {
        for host in listed.split(',') {
            urls.push(url(host)?);
        }
    }
    for host in &named {
        // A URL with a user needs a host, which the option then replaces.
        let mut url = url(if listed.is_empty() { "localhost" } else { listed })?;
        // Any other colon is part of an IPv6 address or a socket's path.
        let has_port = |name: &str| !name.starts_with('/') && (!name.contains(':') || name.ends_with(']'));
        let split = host.rsplit_once(':').filter(|(name, _)| has_port(name));
        let (name, port) = split.map_or((host.as_str(), None), |(name, port)| (name, Some(port)));
        url.query_pairs_mut().append_pair("host", name).extend_pairs(port.map(|port| ("port", port)));
        urls.push(url);
    }
    if ports.len() > 1 && ports.len() != urls.len() {
        return Err(format!("has {} ports for {} hosts", ports.len(), urls.len()));
    }
    if urls.len() > 1 && query.0.iter().any(|(name, _)| name == "hostaddr") {
        return Err("has hostaddr, which works only with a single host".into());
    }
    for (url, port) in urls.iter_mut().zip(ports.iter().cycle()) {
        url.query_pairs_mut().append_pair("port", port);
    }
    Ok(urls)
}

/// Takes out the options on checking the server, and returns those that make sqlx as strict.
fn tls_options(
    query: &mut Query,
    variable: impl Fn(&str) -> Option<String>,
) -> Result<(Query, Option<&'static str>), String> {
    let mut asked: Vec<_> = MODE_NAMES
        .into_iter()
        .flat_map(|name| query.take(&[name]).into_iter().map(move |value| (name, value)))
        .collect();
    if asked.is_empty() {
        asked.extend(variable("PGSSLMODE").map(|value| ("PGSSLMODE", value)));
    }
    let (mut strongest, mut because) = (None::<usize>, None);
    for (name, value) in asked {
        let value = value.to_ascii_lowercase();
        let mode = match (name, value.as_str()) {
            ("ssl", "true") => {
                because = Some("ssl=true checks the certificate and its name; sslmode=require checks nothing");
                "verify-full"
            }
            ("ssl", "false") => "disable",
            ("requiressl", "1") => "require",
            ("requiressl", "0") => "prefer",
            (_, mode) => mode,
        };
        let rank = MODES.iter().position(|known| *known == mode);
        let rank = rank.ok_or_else(|| format!("has a bad option: {name} must be one of {}", MODES.join(", ")))?;
        strongest = strongest.max(Some(rank));
    }
    let mut mode = strongest.map_or("prefer", |rank| MODES[rank]);

    let mut root = query.take(&ROOT_NAMES).pop();
    if root.take_if(|root| *root == "system").is_some() {
        (mode, because) = ("verify-full", Some("sslrootcert=system checks the certificate and its name"));
    } else if mode == "require" && (root.is_some() || variable("PGSSLROOTCERT").is_some()) {
        // libpq checks the chain. Without the name too, any public certificate would pass: see `caveat`.
        (mode, because) = ("verify-full", Some("sslmode=require with sslrootcert checks the certificate and its name"));
    }
    let options = [("sslmode".to_owned(), mode.to_owned())].into_iter();
    Ok((Query(options.chain(root.map(|root| ("sslrootcert".to_owned(), root))).collect()), because))
}

/// Refuses a demand that would not be met. Other unknown options, such as `keepalives`, are skipped.
fn vet(name: &str, value: &str) -> Result<(), String> {
    if let Some((_, met)) = MET.iter().find(|(known, _)| *known == name) {
        if met.contains(&value) {
            return Ok(());
        }
        return Err(format!("has a value of {name} that is not supported: it may be {}", met.join(", ")));
    }
    let is_about_security = SECURITY_WORDS.iter().any(|word| name.to_ascii_lowercase().contains(word));
    if is_about_security && !CLIENT_CERTIFICATE_NAMES.contains(&name) && !name.starts_with("options[") {
        return Err(format!("has the option {name}, which is not supported and would protect nothing"));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn with_query(query: &str) -> Result<Dsn, String> {
        Dsn::parse(&format!("postgres://u:p@db/d?{query}"), |_| None)
    }

    fn mode(dsn: &Dsn) -> String {
        format!("{:?}", dsn.hosts[0].get_ssl_mode())
    }

    #[test]
    fn every_way_to_list_hosts_is_read() {
        for (rest, expected) in [
            ("u:p,q@a:1/d", "a:1"),
            ("u:p@a:1,b:2/d?target_session_attrs=read-write", "a:1 b:2"),
            ("u@a,b/d?port=7", "a:7 b:7"),
            ("u@[::1]:1,b:2/d", "[::1]:1 b:2"),
            ("u:p@/d?host=a,b&port=1,2", "a:1 b:2"),
            ("u:p@/d?host=a:1&host=b:2", "a:1 b:2"),
            ("u@a:1/d?host=b", "b:1"),
        ] {
            let dsn = Dsn::parse(&format!("postgresql://{rest}"), |_| None).unwrap();
            let hosts: Vec<_> =
                dsn.hosts.iter().map(|host| format!("{}:{}", host.get_host(), host.get_port())).collect();
            assert_eq!(hosts.join(" "), expected);
            assert!(dsn.hosts.iter().all(|host| host.get_username() == "u" && host.get_database() == Some("d")));
        }
    }

    #[test]
    fn tls_is_never_weaker_than_where_the_url_came_from() {
        for (query, expected) in [
            ("keepalives=1&channel_binding=prefer", "Prefer"),
            ("sslmode=require&sslcert=c&sslkey=k", "Require"),
            ("ssl=require", "Require"),
            ("requiressl=1", "Require"),
            ("ssl=true", "VerifyFull"),
            ("sslmode=verify-full&ssl=require", "VerifyFull"),
            ("sslmode=require&sslrootcert=ca.pem", "VerifyFull"),
            ("sslrootcert=system", "VerifyFull"),
            ("sslmode=verify-ca&sslrootcert=ca.pem", "VerifyCa"),
            ("sslmode=disable&sslrootcert=ca.pem", "Disable"),
        ] {
            let dsn = with_query(query).unwrap();
            assert_eq!((mode(&dsn).as_str(), dsn.caveat().is_some()), (expected, expected == "VerifyCa"), "{query}");
        }
    }

    #[test]
    fn a_demand_that_would_not_be_met_is_refused_by_name() {
        for query in [
            "channel_binding=require",
            "gssencmode=require",
            "require_auth=scram-sha-256",
            "requirepeer=postgres",
            "sslcrl=revoked.pem",
            "sslpassword=hunter2",
            "ssl_min_protocol_version=TLSv1.3",
            "sslMode=require",
            "sslmode=required",
            "service=production",
            "target_session_attrs=standby",
            "port=1,2",
        ] {
            let problem = with_query(query).err().unwrap();
            assert!(problem.contains(query.split('=').next().unwrap()) && !problem.contains("hunter2"), "{problem}");
        }
    }

    #[test]
    fn the_environment_counts_as_in_libpq() {
        let parse = |query: &str, name: &str, value: &str| {
            Dsn::parse(&format!("postgres://db/d?{query}"), |asked| (asked == name).then(|| value.to_owned()))
        };
        assert_eq!(mode(&parse("sslrootcert=ca.pem", "PGSSLMODE", "require").unwrap()), "VerifyFull");
        assert_eq!(mode(&parse("sslmode=require", "PGSSLROOTCERT", "ca.pem").unwrap()), "VerifyFull");
        assert!(parse("", "PGCHANNELBINDING", "require").err().unwrap().contains("PGCHANNELBINDING"));
        assert!(parse("channel_binding=disable", "PGCHANNELBINDING", "require").is_ok());
    }
}
