//! A call's symbols on the air: ten bits each, every one sent twice, and an error-check character.
//!
//! Slots alternate between two streams, which M.493 calls DX and RX. Both start with phasing
//! symbols, and RX then repeats DX five slots later.
//!
//! Decoding combines the copies of each symbol by likelihood, then runs the Viterbi algorithm over
//! the running value of the error check. Soft bits are LLRs, ln(P(1) / P(0)).

use std::array;

use super::tables::{ACKNOWLEDGE_BQ, ACKNOWLEDGE_RQ, END_OF_SEQUENCE};

const INFORMATION_BITS: usize = 7;
const SYMBOL_BITS: usize = 10;
const SYMBOL_VALUES: usize = 1 << INFORMATION_BITS;
/// The alternating bits that start a call on VHF.
const DOT_PATTERN_BITS: usize = 20;
const DX_PHASING: [u8; 6] = [125; 6];
const RX_PHASING: [u8; 8] = [111, 110, 109, 108, 107, 106, 105, 104];
/// The symbols that end a call: it asks for an acknowledgement, it is one, or neither.
pub const ENDS: [u8; 3] = [ACKNOWLEDGE_RQ, ACKNOWLEDGE_BQ, END_OF_SEQUENCE];
/// The format, an identity and a category come before any end.
const MIN_SYMBOLS: usize = 7;

// These four are design choices, not figures from the standard.
/// The prior probability that interference makes a copy look sure of a random word.
const INTERFERENCE_PROBABILITY: f64 = 1e-3;
/// The prior probability that a call does not keep its error check.
const BAD_CHECK_PROBABILITY: f64 = 1e-4;
/// How sure a symbol must be of being an end for the call to stop there.
const MIN_END_PROBABILITY: f64 = 0.9;
/// How sure a whole call must be.
const MIN_CALL_PROBABILITY: f64 = 0.9995;

/// A probability for each value of a symbol.
type Distribution = [f64; SYMBOL_VALUES];

/// Seven bits, the least significant first, then their count of zeros, the most significant first.
fn bits(symbol: u8) -> [bool; SYMBOL_BITS] {
    let zeros = INFORMATION_BITS as u32 - symbol.count_ones();
    array::from_fn(|index| {
        if index < INFORMATION_BITS {
            symbol >> index & 1 == 1
        } else {
            zeros >> (SYMBOL_BITS - 1 - index) & 1 == 1
        }
    })
}

fn interleave(dx: &[u8], rx: &[u8]) -> impl Iterator<Item = bool> {
    dx.iter()
        .zip(rx)
        .flat_map(|(&dx, &rx)| [dx, rx])
        .flat_map(bits)
}

/// The bits that every call starts with, after its dot pattern.
pub fn phasing() -> Vec<bool> {
    interleave(&DX_PHASING, &RX_PHASING).collect()
}

/// The bits for a call, which runs from its format to its end.
pub fn on_air(call: &[u8]) -> Vec<bool> {
    let check = call.iter().fold(0, |sum, symbol| sum ^ symbol);
    let end = call[call.len() - 1];
    let sent = [&call[..1], call, &[check]].concat();
    let dx = [&DX_PHASING[..], &sent, &[end, end]].concat();
    let rx = [&RX_PHASING[..], &sent].concat();
    let dot_pattern = (0..DOT_PATTERN_BITS).map(|index| index % 2 == 1);
    dot_pattern.chain(interleave(&dx, &rx)).collect()
}

/// The slot of the symbol at `place` after the phasing, in the DX stream.
fn dx_slot(place: usize) -> usize {
    2 * (DX_PHASING.len() + place)
}

/// Its slots in both streams.
fn slots(place: usize) -> [usize; 2] {
    [dx_slot(place), 2 * (RX_PHASING.len() + place) + 1]
}

/// A symbol's distribution, given its copies in these slots. `None` if the bits end too soon.
fn combine_copies(llrs: &[f32], slots: &[usize]) -> Option<Distribution> {
    let interference = INTERFERENCE_PROBABILITY / f64::from(1 << SYMBOL_BITS);
    let mut likelihoods = [1.0; SYMBOL_VALUES];
    for slot in slots {
        let copy: &[f32; SYMBOL_BITS] = llrs.get(slot * SYMBOL_BITS..)?.first_chunk()?;
        let p_ones = copy.map(|llr| 1.0 / (1.0 + f64::from(-llr).exp()));
        for (symbol, likelihood) in (0..).zip(&mut likelihoods) {
            let clean: f64 = bits(symbol)
                .iter()
                .zip(p_ones)
                .map(|(&bit, p_one)| if bit { p_one } else { 1.0 - p_one })
                .product();
            *likelihood *= clean + interference;
        }
    }
    let total: f64 = likelihoods.iter().sum();
    Some(likelihoods.map(|likelihood| likelihood / total))
}

/// The call, from its format to its end, in soft bits that start with the phasing. `None` unless it
/// is all but sure.
pub fn read(llrs: &[f32]) -> Option<Vec<u8>> {
    // The format is sent twice over.
    let mut call = vec![combine_copies(llrs, &[slots(0), slots(1)].concat())?];
    loop {
        let place = call.len() + 1;
        // An end is repeated twice more in DX, after the check.
        let end_slots = [slots(place), [dx_slot(place + 2), dx_slot(place + 3)]].concat();
        let as_end = combine_copies(llrs, &end_slots)?;
        let is_end = ENDS
            .iter()
            .any(|&end| as_end[usize::from(end)] > MIN_END_PROBABILITY);
        if is_end && call.len() >= MIN_SYMBOLS {
            call.push(as_end);
            let check = combine_copies(llrs, &slots(place + 1))?;
            let symbols = viterbi(&call, &check)?;
            return ENDS.contains(symbols.last()?).then_some(symbols);
        }
        call.push(combine_copies(llrs, &slots(place))?);
    }
}

/// The likeliest symbols whose exclusive or equals the check, if they are likely enough.
///
/// The state is the exclusive or of the check and the symbols so far, so a good call ends in 0.
fn viterbi(call: &[Distribution], check: &Distribution) -> Option<Vec<u8>> {
    // The probability of all paths into each state, and of the best one.
    let mut total = *check;
    let mut best = *check;
    // For each place, the symbol by which the best path enters each state.
    let mut survivors = Vec::new();
    for probabilities in call {
        let survivor: [usize; SYMBOL_VALUES] = array::from_fn(|state| {
            let metric = |&symbol: &usize| best[state ^ symbol] * probabilities[symbol];
            (0..SYMBOL_VALUES)
                .max_by(|a, b| metric(a).total_cmp(&metric(b)))
                .unwrap_or(0)
        });
        total = array::from_fn(|state| {
            (0..SYMBOL_VALUES)
                .map(|symbol| total[state ^ symbol] * probabilities[symbol])
                .sum()
        });
        best = array::from_fn(|state| {
            let symbol = survivor[state];
            best[state ^ symbol] * probabilities[symbol]
        });
        survivors.push(survivor);
    }

    let mut symbols = Vec::new();
    let mut state = 0;
    for survivor in survivors.iter().rev() {
        let symbol = survivor[state];
        symbols.push(symbol as u8);
        state ^= symbol;
    }
    symbols.reverse();
    let evidence = total[0] + BAD_CHECK_PROBABILITY / SYMBOL_VALUES as f64;
    (best[0] > MIN_CALL_PROBABILITY * evidence).then_some(symbols)
}
