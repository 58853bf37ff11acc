// Checks each packet, and deals its commands to the engines. After a fault it drops words until
// TLAST. Every packet, good or bad, ends with END to each engine and a ticket for the trailer.
#pragma once

#include "pascaline.hpp"
#include "ring.hpp"

namespace accelerator {

inline status_t check_header(const begin_word_t& header, bool whole) {
#pragma HLS INLINE
  if (!whole || header.op != OP_BEGIN || header.magic != MAGIC) return STATUS_BAD_HEADER;
  if (header.version != VERSION) return STATUS_BAD_VERSION;
  return header.shape != SHAPE ? STATUS_BAD_SHAPE : STATUS_OK;
}

inline bool well_formed(const word_t& word) {
#pragma HLS INLINE
  const tap_word_t tap(word);
  const bool known = (tap.op >= OP_TAP && tap.op <= OP_RUN) || tap.op == OP_PAYOFF;
  if (!known || engine_of(tap) >= ENGINES) return false;
  if (tap.op == OP_TAP) return tap.weight <= (1 << WEIGHT_FRACTION) && tap.delay <= MAX_DELAY;
  return tap.op != OP_AFFINE || affine_word_t(word).unit < LANES + GATES;
}

// What is known of the packet that is arriving.
//
// Only `status` and `leftover` depend on the checks. The other registers move on regardless, so
// each is a short loop of its own, and the checks may take as many clocks as they need.
struct packet_t {
  ap_uint<32> left = 0;  // commands still to come
  bool joined = false;
  relay_t relay;
  status_t status = STATUS_OK;  // the first fault
  leftover_t leftover{0, 0};

  // Gives the engines' BEGIN.
  word_t open(const begin_word_t& header, bool whole) {
#pragma HLS INLINE
    *this = packet_t();
    left = header.words;
    joined = ENGINES > 1 && header.joined;
    status = check_header(header, whole);
    begin_word_t begin;
    begin.op = OP_BEGIN;
    begin.joined = joined;
    return begin.pack();
  }

  // Whether this command goes on to its engine.
  bool admits(const word_t& word, bool whole) {
#pragma HLS INLINE
    const run_word_t run(word);
    const bool relayed = ENGINES > 1 && joined && run.op == OP_RUN;
    relay_t::verdict_t verdict{!(joined && run.op == OP_PUSH), {0, 0}};
    if (relayed) verdict = relay.next(run);
    const bool good = whole && well_formed(word) && verdict.allowed;
    const status_t found = left == 0 ? STATUS_TOO_LONG : good ? STATUS_OK : STATUS_BAD_WORD;
    --left;

    const bool admitted = status == STATUS_OK && found == STATUS_OK;
    if (status == STATUS_OK) status = found;
    if (admitted && relayed) leftover = verdict.leftover;
    return admitted;
  }

  status_t outcome() const {
#pragma HLS INLINE
    return status == STATUS_OK && left != 0 ? status_t(STATUS_TOO_SHORT) : status;
  }
};

inline void parser(hls::stream<beat_t>& jobs, hls::stream<word_t> (&commands)[ENGINES],
                   hls::stream<ticket_t>& tickets) {
#pragma HLS INLINE off
#pragma HLS PIPELINE II = 1 style = stp
  enum state_t { HEADER, BODY, CLOSE };
  static state_t state = HEADER;
#pragma HLS RESET variable = state
  static packet_t packet ZEROED;

  const bool closing = state == CLOSE, to_all = state != BODY;
  if (!closing && jobs.empty()) return;

  word_t word;
  bool forwards = false;
  if (closing) {
    word = packet.leftover.in_end();
    state = HEADER;
  } else {
    const beat_t beat = jobs.read();
    const bool whole = beat.keep.and_reduce();
    if (state == HEADER) {
      word = packet.open(begin_word_t(beat.data), whole);
    } else {
      word = beat.data;
      forwards = packet.admits(word, whole);
    }
    state = beat.last ? CLOSE : BODY;
  }

  const run_word_t run(word);
engines:
  for (int i = 0; i < ENGINES; ++i) {
#pragma HLS UNROLL
    if (to_all || (forwards && engine_of(run) == i)) commands[i].write(word);
  }
  if (closing || (forwards && run.op == OP_RUN && run.emit)) {
    tickets.write({closing, engine_of(run), packet.outcome()});
  }
}

}  // namespace accelerator
