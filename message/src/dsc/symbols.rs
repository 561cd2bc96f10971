//! A call's symbols on the air: ten bits each, every one sent twice, and an error-check character.
//!
//! Slots alternate between a first and a second stream. Both start with phasing symbols, and the second then repeats
//! the first five slots later.

const SYMBOLS: usize = 128;
const BITS: usize = 10;
const FIRST_PHASING: [u8; 6] = [125; 6];
const SECOND_PHASING: [u8; 8] = [111, 110, 109, 108, 107, 106, 105, 104];
/// The symbols that end a call: it asks for an acknowledgement, it is one, or neither.
pub const ENDS: [u8; 3] = [117, 122, 127];
/// The format, an identity and a category come before any end.
const LEAST_SYMBOLS: usize = 7;
/// The chance that interference makes a copy look sure of anything.
const SPOILED: f64 = 1e-3;
/// The chance that a call does not keep its error check.
const UNCHECKED: f64 = 1e-4;
/// How sure a call must be.
const LEAST_PROBABILITY: f64 = 0.9995;

type Chances = [f64; SYMBOLS];

/// Seven bits, the least significant first, then their count of zeros, the most significant first.
fn bits(symbol: u8) -> [bool; BITS] {
    let zeros = 7 - symbol.count_ones();
    std::array::from_fn(|index| {
        if index < 7 {
            symbol >> index & 1 == 1
        } else {
            zeros >> (9 - index) & 1 == 1
        }
    })
}

fn interleaved(first: &[u8], second: &[u8]) -> impl Iterator<Item = bool> {
    first
        .iter()
        .zip(second)
        .flat_map(|(&first, &second)| [first, second])
        .flat_map(bits)
}

/// The bits that every call starts with, after its dot pattern.
pub fn phasing() -> Vec<bool> {
    interleaved(&FIRST_PHASING, &SECOND_PHASING).collect()
}

/// The bits for a call, which runs from its format to its end.
pub fn on_air(call: &[u8]) -> Vec<bool> {
    let (check, end) = (
        call.iter().fold(0, |sum, symbol| sum ^ symbol),
        call[call.len() - 1],
    );
    let sent = [&call[..1], call, &[check]].concat();
    let (first, second) = (
        [&FIRST_PHASING[..], &sent, &[end, end]].concat(),
        [&SECOND_PHASING[..], &sent].concat(),
    );
    (0..20)
        .map(|index| index % 2 == 1)
        .chain(interleaved(&first, &second))
        .collect()
}

/// Each symbol's chance, given its copies in these slots.
fn chances(soft_bits: &[f32], slots: &[usize]) -> Option<Chances> {
    let mut chances = [1.0; SYMBOLS];
    for slot in slots {
        let ones: &[f32; BITS] = soft_bits.get(slot * BITS..)?.first_chunk()?;
        let ones = ones.map(|soft| 1.0 / (1.0 + f64::from(-soft).exp()));
        for (symbol, chance) in (0..).zip(&mut chances) {
            let clean: f64 = bits(symbol)
                .iter()
                .zip(ones)
                .map(|(&bit, one)| if bit { one } else { 1.0 - one })
                .product();
            *chance *= clean + SPOILED / f64::from(1 << BITS);
        }
    }
    let total: f64 = chances.iter().sum();
    Some(chances.map(|chance| chance / total))
}

/// The call in soft bits that start with the phasing, from its format to its end. `None` unless it is all but sure.
pub fn read(soft_bits: &[f32]) -> Option<Vec<u8>> {
    // The format is sent twice over, and the end is repeated in the first stream after the check.
    let slots = |place: usize| {
        [
            2 * (FIRST_PHASING.len() + place),
            2 * (SECOND_PHASING.len() + place) + 1,
        ]
    };
    let mut call = vec![chances(soft_bits, &[slots(0), slots(1)].concat())?];
    loop {
        let place = call.len() + 1;
        let as_end = chances(
            soft_bits,
            &[slots(place), [slots(place + 2)[0], slots(place + 3)[0]]].concat(),
        )?;
        if call.len() >= LEAST_SYMBOLS && ENDS.iter().any(|&end| as_end[usize::from(end)] > 0.9) {
            call.push(as_end);
            return likeliest(&call, &chances(soft_bits, &slots(place + 1))?)
                .filter(|call| ENDS.contains(&call[call.len() - 1]));
        }
        call.push(chances(soft_bits, &slots(place))?);
    }
}

/// The likeliest symbols whose exclusive or is the check's.
fn likeliest(call: &[Chances], check: &Chances) -> Option<Vec<u8>> {
    // For each value of the running check: the chance of all ways to it, and of the best, and the best's last symbols.
    let (mut all, mut best, mut choices) = (*check, *check, Vec::new());
    for chances in call {
        let choice: [usize; SYMBOLS] = std::array::from_fn(|sum| {
            let chance = |&symbol: &usize| best[sum ^ symbol] * chances[symbol];
            (0..SYMBOLS)
                .max_by(|a, b| chance(a).total_cmp(&chance(b)))
                .unwrap_or(0)
        });
        all = std::array::from_fn(|sum| {
            (0..SYMBOLS)
                .map(|symbol| all[sum ^ symbol] * chances[symbol])
                .sum()
        });
        best = std::array::from_fn(|sum| best[sum ^ choice[sum]] * chances[choice[sum]]);
        choices.push(choice);
    }
    let back = |sum: &mut usize, choice: &[usize; SYMBOLS]| {
        let symbol = choice[*sum];
        *sum ^= symbol;
        Some(symbol as u8)
    };
    let mut symbols: Vec<u8> = choices.iter().rev().scan(0, back).collect();
    symbols.reverse();
    (best[0] > LEAST_PROBABILITY * (all[0] + UNCHECKED / SYMBOLS as f64)).then_some(symbols)
}
