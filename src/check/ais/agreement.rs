//! Whether an EPIRB says the same on AIS as on 406 MHz.

use dump406_message::Position;
use dump406_message::ais::{Message, hex_id_in};

use super::{Coverage, MESSAGES_PER_BURST, latest_position};
use crate::check::imo::CLAUSE;
use crate::check::label::max_rounding_m;
use crate::check::{Finding, Rule, Verdict};
use crate::geo::Place;
use crate::output::text::distance;

/// Two GNSS fixes of a beacon that lies still differ by less than this.
const MAX_FIX_SCATTER_M: f64 = 100.0;

/// `own` is the beacon's hex ID. A second-generation beacon sends its first 15 digits on AIS.
pub fn same_hex_id(sent: &[&Message], own: Option<&str>, coverage: &Coverage) -> Finding {
    let finding = |verdict, text: &str| Finding::new(Rule::AisHexId, verdict, text, CLAUSE);
    let on_ais: Vec<&str> = sent
        .iter()
        .filter_map(|message| hex_id_in(message.text.as_ref()?))
        .collect();
    let Some(first) = on_ais.first() else {
        return no_hex_id(sent, coverage);
    };
    let Some(own) = own else {
        let text =
            format!("AIS names beacon {first}; to compare, add its 406 MHz burst or --hex-id");
        return Finding::unmeasurable(Rule::AisHexId, text, CLAUSE);
    };
    if let Some(wrong) = on_ais.iter().find(|&&hex_id| !own.starts_with(hex_id)) {
        let text = format!("the hex ID on AIS is {wrong}, not the beacon's {own}");
        return finding(Verdict::Fail, &text);
    }
    finding(Verdict::Pass, "the hex ID on AIS is the beacon's")
}

fn no_hex_id(sent: &[&Message], coverage: &Coverage) -> Finding {
    let text = if sent.iter().any(|message| message.is_active()) {
        "an active EPIRB must send its hex ID on AIS, and none was heard: record ten minutes"
    } else if coverage.is_truncated && sent.len() < MESSAGES_PER_BURST {
        "no hex ID was heard on AIS before the input ended: record all eight messages"
    } else {
        let text = "no hex ID was sent on AIS; a self-test need not";
        return Finding::unmeasurable(Rule::AisHexId, text, CLAUSE);
    };
    Finding::new(Rule::AisHexId, Verdict::Inconclusive, text, CLAUSE)
}

pub fn same_position(sent: &[&Message], on_406: Option<Position>) -> Finding {
    let finding = |verdict, text: &str| Finding::new(Rule::AisPosition, verdict, text, CLAUSE);
    let has_position_report = sent
        .iter()
        .any(|message| message.navigation_status.is_some());
    match (latest_position(sent), on_406) {
        (Some(on_ais), Some(on_406)) => {
            let apart_m = Place::from(on_ais).course_to(on_406).distance_m;
            let allowed_m = max_rounding_m(&on_406) + MAX_FIX_SCATTER_M;
            let text = format!(
                "the positions on AIS and on 406 MHz are {} apart, and may be {}",
                distance(apart_m),
                distance(allowed_m)
            );
            finding(Verdict::pass_if(apart_m <= allowed_m), &text)
        }
        (None, Some(_)) if has_position_report => {
            let text = "there is a position on 406 MHz, but none on AIS: \
                try again once it has a fix";
            finding(Verdict::Inconclusive, text)
        }
        _ => {
            let text = "comparing positions takes one on AIS and one on 406 MHz: \
                use the GNSS self-test";
            Finding::unmeasurable(Rule::AisPosition, text, CLAUSE)
        }
    }
}
