//! The page's files and the JSON API. Nothing here changes anything.

use anyhow::{Result, bail};
use hyper::http::request::Parts;
use hyper::{Method, Response};
use serde::Serialize;
use serde_json::{Value, json};

use super::{Past, Site, metrics};
use crate::geo::Place;
use crate::output::json;
use crate::station::history::{Filter, History, KINDS, parse_hex_prefix, parse_time};
use crate::station::lock;

const USUAL_LIMIT: u32 = 100;
const MOST_LIMIT: u32 = 1000;
const SCRIPT: &str = "text/javascript";
const POLICY: &str =
    "default-src 'self'; img-src 'self' data: https://tile.openstreetmap.org; base-uri 'none'";

/// Each file's path, type and contents.
const FILES: [(&str, &str, &str); 10] = [
    ("/", "text/html", include_str!("page/index.html")),
    ("/style.css", "text/css", include_str!("page/style.css")),
    ("/icon.svg", "image/svg+xml", include_str!("page/icon.svg")),
    ("/main.js", SCRIPT, include_str!("page/main.js")),
    ("/alarm.js", SCRIPT, include_str!("page/alarm.js")),
    ("/beacons.js", SCRIPT, include_str!("page/beacons.js")),
    ("/common.js", SCRIPT, include_str!("page/common.js")),
    ("/map.js", SCRIPT, include_str!("page/map.js")),
    ("/plot.js", SCRIPT, include_str!("page/plot.js")),
    ("/waterfall.js", SCRIPT, include_str!("page/waterfall.js")),
];

#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct BadRequest(String);

fn respond(status: u16, kind: &str, body: String) -> Response<String> {
    (Response::builder().status(status))
        .header("Content-Type", format!("{kind}; charset=utf-8"))
        .header("Content-Security-Policy", POLICY)
        .header("X-Content-Type-Options", "nosniff")
        .header("Cache-Control", "no-store")
        .header("Allow", "GET, HEAD")
        .body(body)
        .expect("the headers are constants")
}

pub fn plain(status: u16, text: &str) -> Response<String> {
    respond(status, "text/plain", format!("{text}\n"))
}

fn data(value: &impl Serialize) -> Response<String> {
    respond(200, "application/json", json::line(value))
}

pub fn answer(site: &Site, request: &Parts) -> Response<String> {
    if ![Method::GET, Method::HEAD].contains(&request.method) {
        return plain(405, "the station is read-only");
    }
    (site.route(request.uri.path(), request.uri.query().unwrap_or(""))).unwrap_or_else(|error| {
        plain(
            if error.is::<BadRequest>() { 400 } else { 503 },
            &error.to_string(),
        )
    })
}

fn parse_filter(query: &str) -> Result<Filter> {
    let mut filter = Filter {
        limit: Some(USUAL_LIMIT),
        ..Filter::default()
    };
    for (key, value) in form_urlencoded::parse(query.as_bytes()) {
        let bad = |why: &str| BadRequest(format!("{key}: {why}"));
        match key.as_ref() {
            "since" => filter.since = Some(parse_time(&value).map_err(bad)?),
            "until" => filter.until = Some(parse_time(&value).map_err(bad)?),
            "hex_id" => filter.hex_id = Some(parse_hex_prefix(&value).map_err(bad)?),
            "kind" if KINDS.contains(&value.as_ref()) => filter.kinds.push(value.into()),
            "kind" => bail!(bad(&format!("give one of {}", KINDS.join(", ")))),
            "limit" => match value.parse() {
                Ok(limit @ 1..=MOST_LIMIT) => filter.limit = Some(limit),
                _ => bail!(bad(&format!("give a number from 1 to {MOST_LIMIT}"))),
            },
            _ => bail!(bad(
                "the parameters are since, until, hex_id, kind and limit"
            )),
        }
    }
    Ok(filter)
}

impl Site {
    fn route(&self, path: &str, query: &str) -> Result<Response<String>> {
        if let Some((_, kind, contents)) = FILES.iter().find(|file| file.0 == path) {
            return Ok(respond(200, kind, (*contents).into()));
        }
        Ok(match path.split('/').skip(1).collect::<Vec<_>>()[..] {
            ["metrics"] => respond(
                200,
                "text/plain; version=0.0.4",
                metrics::text(&lock(&self.live).health()),
            ),
            ["api", "status"] => {
                let (mut status, unstored) = {
                    let live = lock(&self.live);
                    (json!(live.health()), live.unstored.clone())
                };
                status["unstored"] = unstored
                    .iter()
                    .map(|entry| self.located(entry.record.clone()))
                    .collect();
                data(&status)
            }
            ["api", "waterfall"] => {
                let first = if query.is_empty() {
                    Some(0)
                } else {
                    query.strip_prefix("from=").and_then(|n| n.parse().ok())
                };
                let waterfall = lock(&self.live)
                    .waterfall(first.ok_or(BadRequest("from: give a row's number".into()))?);
                data(&waterfall)
            }
            ["api", what @ ("bursts" | "beacons")] => {
                let (filter, mut found) = (parse_filter(query)?, Vec::new());
                let each = |record| {
                    found.push(self.located(record));
                    Ok(())
                };
                self.ask(|past| {
                    if what == "bursts" {
                        past.bursts(&filter, false, each)
                    } else {
                        past.beacons(&filter, each)
                    }
                })?;
                found.reverse();
                data(&found)
            }
            ["api", "fields", hex_id, kind] => self
                .ask(|past| past.fields(hex_id, kind))?
                .map_or_else(|| plain(404, "no such beacon"), |fields| data(&fields)),
            ["leaflet", name @ ("leaflet.js" | "leaflet.css")] => {
                match std::fs::read_to_string(self.leaflet.join(name)) {
                    Ok(text) => respond(
                        200,
                        if name == "leaflet.js" {
                            SCRIPT
                        } else {
                            "text/css"
                        },
                        text,
                    ),
                    Err(_) => plain(404, "install libjs-leaflet, or give --leaflet"),
                }
            }
            _ => plain(404, "no such page"),
        })
    }

    fn ask<T>(&self, question: impl FnOnce(&History) -> Result<T>) -> Result<T> {
        match &self.past {
            Past::File(path) => question(&History::for_reading(path)?),
            Past::Memory(history) => question(&lock(history)),
        }
    }

    /// Adds the course from where the station is now.
    fn located(&self, mut record: Value) -> Value {
        let [latitude, longitude] =
            ["latitude", "longitude"].map(|key| record["position"][key].as_f64());
        if let (Some(place), Some(latitude), Some(longitude)) =
            (self.reference, latitude, longitude)
        {
            let course = place.course_to(Place {
                latitude,
                longitude,
            });
            (record["distance_m"], record["bearing_deg"]) =
                (course.distance_m.into(), course.bearing_deg.into());
        }
        record
    }
}
