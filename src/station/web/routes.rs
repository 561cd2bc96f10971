//! The page's files and the JSON API. Nothing here changes anything.

use anyhow::{Result, bail};
use dump406_message::Position;
use hyper::http::request::Parts;
use hyper::{Method, Response};
use serde::Serialize;
use serde_json::{Value, json};

use super::{Past, Site, metrics};
use crate::output::json;
use crate::station::entry::with_course;
use crate::station::history::{Filter, History, KINDS, Stored, parse_hex_prefix, parse_time};
use crate::station::lock;

const DEFAULT_LIMIT: u32 = 100;
const MAX_LIMIT: u32 = 1000;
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

pub(super) fn answer(site: &Site, request: &Parts) -> Response<String> {
    if ![Method::GET, Method::HEAD].contains(&request.method) {
        return plain(405, "the station is read-only");
    }
    let query = request.uri.query().unwrap_or("");
    match site.route(request.uri.path(), query) {
        Ok(response) => response,
        Err(error) if error.is::<BadRequest>() => plain(400, &error.to_string()),
        Err(error) => plain(503, &error.to_string()),
    }
}

fn parse_filter(query: &str) -> Result<Filter> {
    let mut filter = Filter {
        limit: Some(DEFAULT_LIMIT),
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
                Ok(limit @ 1..=MAX_LIMIT) => filter.limit = Some(limit),
                _ => bail!(bad(&format!("give a number from 1 to {MAX_LIMIT}"))),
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
        let steps: Vec<&str> = path.split('/').skip(1).collect();
        Ok(match steps[..] {
            ["metrics"] => {
                let text = metrics::text(&lock(&self.live).health());
                respond(200, "text/plain; version=0.0.4", text)
            }
            ["api", "status"] => data(&self.status()),
            ["api", "waterfall"] => {
                let first = parse_first_row(query)?;
                let waterfall = lock(&self.live).waterfall(first);
                data(&waterfall)
            }
            ["api", "bursts"] => data(&self.list(query, false)?),
            ["api", "beacons"] => data(&self.list(query, true)?),
            ["api", "fields", hex_id, kind] => match self.ask(|past| past.fields(hex_id, kind))? {
                Some(fields) => data(&fields),
                None => plain(404, "no such beacon"),
            },
            ["leaflet", name @ "leaflet.js"] => self.leaflet_file(name, SCRIPT),
            ["leaflet", name @ "leaflet.css"] => self.leaflet_file(name, "text/css"),
            _ => plain(404, "no such page"),
        })
    }

    fn status(&self) -> Value {
        let live = lock(&self.live);
        let health = live.health();
        let unstored = live.unstored.clone();
        drop(live);
        let mut status = json!(health);
        status["unstored"] = unstored
            .iter()
            .map(|entry| self.located(entry.json.clone(), entry.record.position()))
            .collect();
        status
    }

    /// Bursts or beacons, newest first.
    fn list(&self, query: &str, has_totals: bool) -> Result<Vec<Value>> {
        let filter = parse_filter(query)?;
        let mut found = Vec::new();
        let each = |stored: Stored| {
            found.push(self.located(stored.json, stored.common.position));
            Ok(())
        };
        self.ask(|past| {
            if has_totals {
                past.beacons(&filter, each)
            } else {
                past.bursts(&filter, false, each)
            }
        })?;
        found.reverse();
        Ok(found)
    }

    fn leaflet_file(&self, name: &str, kind: &str) -> Response<String> {
        match std::fs::read_to_string(self.leaflet.join(name)) {
            Ok(text) => respond(200, kind, text),
            Err(_) => plain(404, "install libjs-leaflet, or give --leaflet"),
        }
    }

    fn ask<T>(&self, question: impl FnOnce(&History) -> Result<T>) -> Result<T> {
        match &self.past {
            Past::File(path) => question(&History::for_reading(path)?),
            Past::Memory(history) => question(&lock(history)),
        }
    }

    /// Adds the course from where the station is now.
    fn located(&self, json: Value, position: Option<Position>) -> Value {
        with_course(json, self.reference, position.map(Into::into))
    }
}

fn parse_first_row(query: &str) -> Result<u64, BadRequest> {
    if query.is_empty() {
        return Ok(0);
    }
    let row = query.strip_prefix("from=").and_then(|row| row.parse().ok());
    row.ok_or_else(|| BadRequest("from: give a row's number".into()))
}
