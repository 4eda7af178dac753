//! Who a provider says somebody is, and whether that lets them in.

use std::fmt;

use sentinel_shared::config::Source;
use serde_json::Value;

use crate::model::{Account, Role};

const UNVERIFIED: &str = "The provider has not verified this account's e-mail address, so no email: entry can match it. \
    List its subject: or a group: instead. With Microsoft Entra ID, assign an app role and set SSO_GROUPS_CLAIM=roles";
const GROUPS_LEFT_OUT: &str = "The provider left this account's groups out, as Microsoft Entra ID does above 200. \
    Assign an app role and set SSO_GROUPS_CLAIM=roles";

#[derive(Debug, Default, PartialEq)]
pub struct Person {
    pub subject: String,
    /// For the audit log.
    pub name: String,
    /// Only verified ones: anybody can claim an address.
    pub emails: Vec<String>,
    pub groups: Vec<String>,
    pub has_unverified_email: bool,
    /// The provider only says where they could be fetched.
    pub has_groups_elsewhere: bool,
    /// The user-info endpoint was out of order, so there may be more to know.
    pub is_partial: bool,
}

impl From<Account> for Person {
    fn from(Account { subject, emails, groups }: Account) -> Self {
        Self { subject, emails, groups, ..Self::default() }
    }
}

impl Person {
    /// From an ID token's claims or a user-info document. `None`: they name nobody.
    pub fn from_claims(claims: &Value, groups_claim: &str) -> Option<Self> {
        let first = |names: &[&str]| names.iter().find_map(|name| text(&claims[name]));
        let subject = first(&["sub", "id"])?;
        // Some providers send the flag as text.
        let verified = claims["email_verified"] == true || claims["email_verified"] == "true";
        let email = text(&claims["email"]).filter(|_| verified);
        // A claim's name may itself hold dots, so a path is only the second reading.
        let groups = claims
            .get(groups_claim)
            .unwrap_or_else(|| groups_claim.split('.').fold(claims, |value, part| &value[part]));
        let groups = groups.as_array().map_or(std::slice::from_ref(groups), Vec::as_slice);
        // A name that people choose for themselves is shown with the subject, which they cannot.
        let chosen =
            first(&["preferred_username", "login", "username", "name"]).map(|name| format!("{name} ({subject})"));
        let name = email.clone().or(chosen).unwrap_or_else(|| format!("subject {subject}"));
        Some(Self {
            subject,
            name,
            emails: email.into_iter().collect(),
            groups: groups.iter().filter_map(text).collect(),
            has_unverified_email: !verified && claims["email"].is_string(),
            has_groups_elsewhere: !claims["_claim_names"][groups_claim].is_null(),
            is_partial: false,
        })
    }

    pub fn account(&self) -> Account {
        Account { subject: self.subject.clone(), emails: self.emails.clone(), groups: self.groups.clone() }
    }
}

fn text(value: &Value) -> Option<String> {
    let text = if value.is_number() { value.to_string() } else { value.as_str()?.to_owned() };
    ((1..=512).contains(&text.len()) && !text.contains(char::is_control)).then_some(text)
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum By {
    Subject,
    Email,
    Group,
}

/// `SSO_ADMINS`, then `SSO_VIEWERS`. Nobody else gets in.
pub struct People(Vec<(Role, By, String)>);

impl People {
    pub fn read(source: &mut Source) -> Self {
        if source.text("SSO_VIEWERS").is_none() {
            source.require(
                "SSO_ADMINS",
                "nobody is let in by default; list entries such as email:ops@example.com or group:platform",
            );
        }
        let lists = [("SSO_ADMINS", Role::Admin), ("SSO_VIEWERS", Role::Viewer)];
        let entries = lists.map(|(name, role)| {
            let entries = |text: &str| {
                text.split(',')
                    .map(str::trim)
                    .filter(|entry| !entry.is_empty())
                    .map(|entry| parse(entry, role))
                    .collect()
            };
            source.optional::<Vec<_>>(name, entries).unwrap_or_default()
        });
        Self(entries.concat())
    }

    pub fn lists_groups(&self) -> bool {
        self.0.iter().any(|(_, by, _)| *by == By::Group)
    }

    pub fn role_of(&self, person: &Person) -> Option<Role> {
        let matches = |(_, by, value): &&(Role, By, String)| match by {
            By::Subject => person.subject == *value,
            By::Email => person.emails.iter().any(|email| email.eq_ignore_ascii_case(value)),
            // Keycloak sends paths. Never just the last part: /guests/platform is not /platform.
            By::Group => {
                person.groups.iter().any(|group| group == value || group.strip_prefix('/') == Some(value.as_str()))
            }
        };
        self.0.iter().find(matches).map(|(role, ..)| *role)
    }

    /// What an admin can do for somebody who may have been meant, and was turned away.
    pub fn advice_for(&self, person: &Person) -> Option<&'static str> {
        if person.has_groups_elsewhere && self.lists_groups() {
            return Some(GROUPS_LEFT_OUT);
        }
        (person.has_unverified_email && self.0.iter().any(|(_, by, _)| *by == By::Email)).then_some(UNVERIFIED)
    }

    /// From a [`Person::name`] alone, which shows either a subject or an address. `None`: it depends on more.
    pub fn is_admin_by_name(&self, name: &str) -> Option<bool> {
        let in_brackets = name.strip_suffix(')').and_then(|name| name.rsplit_once(" (")).map(|(_, subject)| subject);
        let (known, person) = match in_brackets.or_else(|| name.strip_prefix("subject ")) {
            Some(subject) => (By::Subject, Person { subject: subject.into(), ..Person::default() }),
            None => (By::Email, Person { emails: vec![name.into()], ..Person::default() }),
        };
        let is_admin = self.role_of(&person) == Some(Role::Admin);
        (is_admin || self.0.iter().all(|(role, by, _)| *role != Role::Admin || *by == known)).then_some(is_admin)
    }
}

fn parse(entry: &str, role: Role) -> Result<(Role, By, String), String> {
    let (kind, value) = entry.split_once(':').unwrap_or_default();
    let kinds = [("subject", By::Subject), ("email", By::Email), ("group", By::Group)];
    let by = sentinel_shared::config::parse::keyword(kind.trim(), &kinds).ok().filter(|_| !value.trim().is_empty());
    by.map(|by| (role, by, value.trim().to_owned()))
        .ok_or_else(|| format!("has \"{entry}\", which is not subject:…, email:… or group:…"))
}

impl fmt::Display for People {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|(role, by, value)| writeln!(f, "{role:?} {by:?} {value}"))
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn only_listed_subjects_verified_addresses_and_groups_get_a_role() {
        let lists = [("SSO_ADMINS", "email:Ops@example.com, subject:42"), ("SSO_VIEWERS", "group:audit")];
        let people = People::read(&mut Source::from_pairs(lists));
        for (claims, role) in [
            (json!({"id": 42}), Some(Role::Admin)),
            (
                json!({"sub": "a", "email": "ops@example.com", "email_verified": true, "realm": {"roles": ["audit"]}}),
                Some(Role::Admin),
            ),
            (json!({"sub": "a", "realm": {"roles": "audit"}}), Some(Role::Viewer)),
            (json!({"sub": "a", "email": "ops@example.com", "email_verified": false}), None),
            (json!({"sub": "a", "email": "ops@example.com", "name": "42", "id": 42}), None),
        ] {
            assert_eq!(people.role_of(&Person::from_claims(&claims, "realm.roles").unwrap()), role, "{claims}");
        }
    }

    #[test]
    fn a_group_path_matches_from_its_top() {
        for (entry, group, matches) in [
            ("group:platform", "/platform", true),
            ("group:/platform", "/platform", true),
            ("group:staff/platform", "/staff/platform", true),
            ("group:platform", "/guests/platform", false),
            ("group:platform", "/platform/guests", false),
            ("group:/platform", "platform", false),
        ] {
            let people = People::read(&mut Source::from_pairs([("SSO_ADMINS", entry)]));
            let person = Person { groups: vec![group.into()], ..Person::default() };
            assert_eq!(people.role_of(&person).is_some(), matches, "{entry} and {group}");
        }
    }

    #[test]
    fn a_name_alone_decides_only_where_nothing_else_could_match() {
        for (admins, name, expected) in [
            ("email:ops@example.com,group:platform", "ops@example.com", Some(true)),
            ("email:ops@example.com", "gone@example.com", Some(false)),
            ("group:platform", "gone@example.com", None),
            ("subject:42", "operator (42)", Some(true)),
            ("subject:42", "subject 43", Some(false)),
            ("subject:42", "subject 42 (43)", Some(false)),
            ("email:ops@example.com", "operator (42)", None),
        ] {
            let people = People::read(&mut Source::from_pairs([("SSO_ADMINS", admins), ("SSO_VIEWERS", "group:all")]));
            assert_eq!(people.is_admin_by_name(name), expected, "{name} in {admins}");
        }
    }
}
