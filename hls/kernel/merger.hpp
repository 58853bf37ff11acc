// Sends results in the order that they were asked for, whichever engine finishes first.
#pragma once

#include "pascaline.hpp"

namespace accelerator {

inline word_t reply_word(const ticket_t& ticket, const marked_t& merged) {
#pragma HLS INLINE
  if (ticket.trailer) {
    // On an engine's END, the mark says that its level memory ran dry or over, or was not emptied.
    end_word_t trailer;
    trailer.op = OP_END;
    trailer.status = ticket.status;
    if (ticket.status == STATUS_OK && merged.overflow) trailer.status = STATUS_BAD_LEVEL;
    trailer.version = VERSION;
    trailer.shape = SHAPE;
    return trailer.pack();
  }
  result_word_t result;
  result.op = OP_RESULT;
  if (merged.overflow) {
    result.status = STATUS_OVERFLOW;
  } else {
    result.value = merged.value;
  }
  return result.pack();
}

inline void merger(hls::stream<ticket_t>& tickets, hls::stream<result_t> (&results)[ENGINES],
                   hls::stream<beat_t>& prices) {
#pragma HLS INLINE off
#pragma HLS PIPELINE II = 1 style = stp
  static ticket_t ticket ZEROED;
  static bool waiting = false;  // `ticket` is still to be served
#pragma HLS RESET variable = waiting

  if (!waiting) {
    waiting = !tickets.empty();
    if (waiting) ticket = tickets.read();
    return;
  }

  bool ready = true;
poll:
  for (int i = 0; i < ENGINES; ++i) {
#pragma HLS UNROLL
    if (ticket.trailer || ticket.engine == i) ready &= !results[i].empty();
  }
  if (!ready) return;

  marked_t merged{false, 0};
  bool last = false;
collect:
  for (int i = 0; i < ENGINES; ++i) {
#pragma HLS UNROLL
    if (ticket.trailer || ticket.engine == i) {
      const result_t result = results[i].read();
      merged = {merged.overflow || result.marked.overflow, result.marked.value};
      last |= result.last;
    }
  }
  beat_t beat;
  beat.data = reply_word(ticket, merged);
  beat.keep = -1;
  beat.strb = -1;
  beat.last = ticket.trailer;
  prices.write(beat);
  waiting = !last;
}

}  // namespace accelerator
