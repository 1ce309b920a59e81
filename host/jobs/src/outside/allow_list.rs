//! Which addresses a tenant's logics may call. It does no I/O.

use std::net::IpAddr;
use std::str::FromStr;

use anyhow::{Context, Result, ensure};
use pricewright_values::wording;
use url::{Host, Url};

/// Entries such as `rates.example.com`, `*.example.com:8443` or `10.0.0.7:8080`. Without a port, 80 and 443.
pub struct AllowList(Vec<Entry>);

struct Entry {
    host: Host,
    /// For what lies below the host, and not for itself.
    is_wildcard: bool,
    port: Option<u16>,
}

impl FromStr for AllowList {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> Result<Self> {
        let entry = |text: &str| {
            let (is_wildcard, rest) = text.strip_prefix("*.").map_or((false, text), |rest| (true, rest));
            let (host, port) = match rest.rsplit_once(':').filter(|_| !rest.ends_with(']')) {
                Some((host, port)) => (host, Some(port.parse().ok()?)),
                None => (rest, None),
            };
            let host = Host::parse(host).ok().filter(|host| !host.to_string().contains('*'))?;
            (!is_wildcard || matches!(host, Host::Domain(_))).then_some(Entry { host, is_wildcard, port })
        };
        let described = |text| {
            entry(text).with_context(|| {
                format!(
                    "{} is no host; write it like rates.example.com, *.example.com or 10.0.0.7:8080",
                    wording::quoted(text)
                )
            })
        };
        text.split(',').map(str::trim).filter(|entry| !entry.is_empty()).map(described).collect::<Result<_>>().map(Self)
    }
}

impl AllowList {
    fn has(&self, host: &Host, port: u16) -> bool {
        self.0.iter().filter(|entry| entry.port.map_or([80, 443].contains(&port), |own| own == port)).any(
            |entry| match (&entry.host, host) {
                (Host::Domain(above), Host::Domain(name)) if entry.is_wildcard => {
                    name.strip_suffix(above).is_some_and(|below| below.ends_with('.'))
                }
                (own, _) => own == host,
            },
        )
    }

    /// Before the name is even looked up.
    pub fn check_name(&self, url: &Url) -> Result<()> {
        let (host, port) = url.host().zip(url.port_or_known_default()).context("the URL has no host")?;
        ensure!(
            self.has(&host.to_owned(), port),
            "{host}:{port} is not on the tenant's allow-list; add it to the setting `http-allow`"
        );
        Ok(())
    }

    /// Whether the URL may be called at an address that its name resolved to. Whoever owns a name can point it
    /// anywhere, so an address that is not public must be on the list itself.
    pub fn admits(&self, url: &Url, address: IpAddr) -> bool {
        let address = address.to_canonical();
        let as_host = match address {
            IpAddr::V4(address) => Host::Ipv4(address),
            IpAddr::V6(address) => Host::Ipv6(address),
        };
        self.check_name(url).is_ok()
            && (is_public(address) || url.port_or_known_default().is_some_and(|port| self.has(&as_host, port)))
    }
}

/// By IANA's registries of special addresses. Of IPv6, only global unicast that embeds no IPv4 address.
fn is_public(address: IpAddr) -> bool {
    match address {
        IpAddr::V4(address) => !matches!(
            address.octets(),
            [0 | 10 | 127 | 224.., ..]
                | [100, 64..=127, ..]
                | [169, 254, ..]
                | [172, 16..=31, ..]
                | [192, 0, 0 | 2, _]
                | [192, 88, 99, _]
                | [192, 168, ..]
                | [198, 18 | 19, ..]
                | [198, 51, 100, _]
                | [203, 0, 113, _]
        ),
        IpAddr::V6(address) => match address.segments() {
            [0x2001, ..0x200 | 0xDB8, ..] | [0x2002, ..] => false,
            [first, ..] => (0x2000..0x3FFF).contains(&first),
        },
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn admits(list: &str, url: &str, address: &str) -> bool {
        list.parse::<AllowList>().unwrap().admits(&url.parse().unwrap(), address.parse().unwrap())
    }

    #[test]
    fn only_listed_names_and_ports_are_admitted() {
        let list = "Rates.Example, *.shop.example:8443";
        for url in ["https://rates.example/eur", "http://RATES.example", "https://a.b.shop.example:8443"] {
            assert!(admits(list, url, "93.184.215.14") && admits(list, url, "2606:2800:21f::1"), "{url}");
            assert!(!admits("", url, "93.184.215.14"), "{url}");
        }
        for url in [
            "https://rates.example:8443",
            "https://x.rates.example",
            "https://rates.example.other.example",
            "https://rates.example@other.example",
            "https://shop.example:8443",
            "https://myshop.example:8443",
            "https://a.shop.example",
            "https://93.184.215.14",
        ] {
            assert!(!admits(list, url, "93.184.215.14"), "{url}");
        }
    }

    #[test]
    fn a_listed_name_cannot_lead_to_an_address_that_is_not_public() {
        let inner = "0.0.0.0 10.1.2.3 100.64.0.1 127.0.0.1 169.254.1.1 172.31.255.255 192.168.0.1 198.18.0.1 224.0.0.1 255.255.255.255 \
                     :: ::1 fe80::1 fd00::1 ff02::1 ::ffff:127.0.0.1 ::ffff:10.0.0.1 64:ff9b::a00:1 2002:a00:1:: 2001::1";
        for address in inner.split_whitespace() {
            assert!(!admits("rates.example", "https://rates.example", address), "{address}");
        }
        for address in ["100.63.255.255", "100.128.0.0", "172.15.255.255", "172.32.0.0", "223.255.255.255"] {
            assert!(admits("rates.example", "https://rates.example", address), "{address}");
        }
        assert!(admits("erp.example:8080, 10.0.0.7:8080", "http://erp.example:8080", "10.0.0.7"));
        assert!(!admits("erp.example:8080, 10.0.0.7:9090", "http://erp.example:8080", "10.0.0.7"));
        assert!(admits("[fd00::7]:81", "http://[fd00::7]:81", "fd00::7"));
    }

    #[test]
    fn what_is_no_host_is_refused() {
        for entry in ["*", "https://rates.example", "rates.example/path", "*.10.0.0.1", "a.example:port", "a.*.example"]
        {
            assert!(entry.parse::<AllowList>().is_err(), "{entry}");
        }
    }
}
