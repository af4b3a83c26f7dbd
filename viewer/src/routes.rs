//! What each path answers.

use std::num::NonZeroU64;

use serde_json::json;

use crate::Viewer;
use crate::http::{Refusal, Request, Response};
use crate::query::Query;

/// No name or message is ever put into this. They come as JSON, and the script shows them as text.
const PAGE: &str = concat!(
    include_str!("page/body.html"),
    "<style>\n",
    include_str!("page/style.css"),
    "</style>\n<script type=\"module\">\n",
    include_str!("page/common.js"),
    include_str!("page/camera.js"),
    include_str!("page/gestures.js"),
    include_str!("page/controls.js"),
    include_str!("page/overlay.js"),
    include_str!("page/meters.js"),
    include_str!("page/residency.js"),
    include_str!("page/texture.js"),
    include_str!("page/scene.js"),
    include_str!("page/main.js"),
    "</script>\n",
);

impl Viewer {
    pub(crate) fn answer(&self, request: &Request) -> Result<Response, Refusal> {
        let (subject, query) = (&*self.subject, Query(&request.query));
        Ok(match (request.method.as_str(), request.path.as_str()) {
            ("GET" | "HEAD", "/") => Response::ok("text/html; charset=utf-8", vec![PAGE.as_bytes().into()]),
            ("GET" | "HEAD", "/about") => Response::json(&subject.about()),
            ("GET" | "HEAD", "/picture") => subject.picture(&query)?.response(subject.stream().status()),
            ("GET" | "HEAD", "/residency") => {
                let statistics = subject.system().statistics();
                Response::json(&json!({
                    "cacheBytes": statistics.cache_bytes,
                    "cacheBudget": statistics.cache_budget,
                    "bandwidth": subject.stream().status().bandwidth,
                    "notices": self.notices.json(),
                    "details": query.flag("details")?.then(|| subject.residency()),
                }))
            }
            ("POST", "/bandwidth") => {
                let rate = query.number("bytes", 0..=u64::MAX)?.and_then(NonZeroU64::new);
                subject.stream().set_bandwidth(rate);
                Response::json(&json!({ "bandwidth": rate }))
            }
            ("GET" | "HEAD" | "POST", _) => return Err(Refusal::new("404 Not Found", "the viewer's page is at /")),
            _ => return Err(Refusal::new("501 Not Implemented", "only GET, HEAD and POST")),
        })
    }
}
