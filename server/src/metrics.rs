//! What a server has done, for Prometheus.

use std::io;

use prometheus_client::encoding::text::encode;
use prometheus_client::metrics::counter::{ConstCounter, Counter};
use prometheus_client::metrics::gauge::ConstGauge;
use prometheus_client::registry::Registry;

use crate::Shared;

#[derive(Clone, Copy)]
pub(crate) enum Format {
    OpenMetrics,
    /// Prometheus's own, which every scraper reads.
    Text,
}

impl Format {
    /// The one that an `Accept` list prefers. A client that takes anything gets OpenMetrics, and one that takes neither
    /// gets the text.
    pub(crate) fn accepted(list: &str) -> Self {
        let list = if list.trim().is_empty() { "*/*".into() } else { list.to_ascii_lowercase() };
        let open_metrics = preference(&list, ["*/*", "application/*", "application/openmetrics-text"]);
        let text = preference(&list, ["*/*", "text/*", "text/plain"]);
        if open_metrics.0 > 0.0 && open_metrics >= text { Self::OpenMetrics } else { Self::Text }
    }

    pub(crate) fn content_type(self) -> &'static str {
        match self {
            Self::OpenMetrics => "application/openmetrics-text; version=1.0.0; charset=utf-8",
            Self::Text => "text/plain; version=0.0.4; charset=utf-8",
        }
    }
}

/// The weight that a list gives to the last of these media ranges that it has, and that range's place among them.
fn preference(list: &str, ranges: [&str; 3]) -> (f32, usize) {
    let matching = list.split(',').filter_map(|item| {
        let mut parts = item.split(';').map(str::trim);
        let place = parts.next().and_then(|range| ranges.iter().position(|&own| own == range))?;
        Some((parts.find_map(|part| part.strip_prefix("q=")?.parse().ok()).unwrap_or(1.0), place))
    });
    matching.max_by(|a: &(f32, usize), b| a.1.cmp(&b.1).then(a.0.total_cmp(&b.0))).unwrap_or_default()
}

/// What the sockets count; the service counts the rest.
#[derive(Default)]
pub(crate) struct Traffic {
    pub accepted: Counter,
    pub refused: Counter,
    pub dropped: Counter,
    pub received: Counter,
    pub sent: Counter,
}

pub(crate) fn page(shared: &Shared, format: Format) -> io::Result<String> {
    let (traffic, service) = (&shared.traffic, shared.service.statistics());
    let counters = [
        ("connections_accepted", "Connections taken", traffic.accepted.get()),
        ("connections_refused", "Connections turned away by a limit", traffic.refused.get()),
        ("connections_dropped", "Connections closed for garbage, a wrong token or slowness", traffic.dropped.get()),
        ("received_bytes", "Bytes of requests", traffic.received.get()),
        ("sent_bytes", "Bytes of replies", traffic.sent.get()),
        ("requests", "Requests of every kind", service.requests),
        ("errors", "Requests that met an error other than a missing name", service.errors),
        ("tiles_sent", "Tiles sent", service.tiles_sent),
        ("tile_faults", "Tiles that were not in memory", service.tile_faults),
        ("referrals", "Tiles for which a node was sent to a peer", service.referrals),
        ("tiles_from_parents", "Tiles from parents", service.upstream.tiles_from_servers),
        ("tiles_from_peers", "Tiles from other nodes", service.upstream.tiles_from_peers),
        ("tiles_from_disk", "Tiles from the cache on disk", service.upstream.tiles_from_disk),
        ("upstream_bytes", "Bytes from parents and peers", service.upstream.bytes_received),
        ("upstream_losses", "Times that a parent or a peer was given up", service.upstream.servers_lost),
    ];
    let gauges = [
        ("connections", "Connections open now", shared.admission.connections() as u64),
        ("cache_bytes", "Bytes in the cache now", service.cache_bytes),
    ];
    if let Format::Text = format {
        let metric = |name: &str, kind: &str, help: &str, value: u64| {
            format!("# HELP texod_{name} {help}.\n# TYPE texod_{name} {kind}\ntexod_{name} {value}\n")
        };
        let counters = counters.map(|(name, help, value)| metric(&format!("{name}_total"), "counter", help, value));
        return Ok(counters.concat() + &gauges.map(|(name, help, value)| metric(name, "gauge", help, value)).concat());
    }
    let (mut registry, mut page) = (Registry::with_prefix("texod"), String::new());
    for (name, help, value) in counters {
        registry.register(name, help, ConstCounter::new(value));
    }
    for (name, help, value) in gauges {
        registry.register(name, help, ConstGauge::new(value as i64));
    }
    encode(&mut page, &registry).map_err(io::Error::other)?;
    Ok(page)
}
