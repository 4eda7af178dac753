//! A named network. It reaches the replicas with the settings.

use ipnetwork::IpNetwork;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct NamedNetwork {
    pub name: String,
    pub addresses: Vec<IpNetwork>,
    /// Open to every key that is not banned.
    pub everyone: bool,
    /// Its other name around a rename. Replicas hear of a large change in parts, and must know both meanwhile.
    pub alias: Option<String>,
}

impl NamedNetwork {
    /// As it stands in a rule.
    pub fn value(&self) -> String {
        format!("@{}", self.name)
    }

    /// The first of the values that names none of the networks. The error continues the name of their field.
    pub fn check_names<'a>(networks: &[Self], values: impl IntoIterator<Item = &'a str>) -> Result<(), String> {
        let mut names = values.into_iter().filter_map(|value| value.strip_prefix('@'));
        let unknown = names.find(|name| networks.iter().all(|network| network.name != *name));
        unknown.map_or(Ok(()), |name| Err(format!("there is no network named @{name}")))
    }
}
