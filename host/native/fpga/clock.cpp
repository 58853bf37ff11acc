#include "clock.hpp"

#include <algorithm>

namespace pascaline::fpga {
namespace {

constexpr Count kWayIn = 3;  // from the input port to the sequencer
constexpr Count kWayOut =
    1;  // the output port takes this much longer to reach than the level memory
constexpr Count kResultClocks = 2;
constexpr Count kJoinedWordClocks = 5;

}  // namespace

Count LoopClocks(const Machine& machine) {
  constexpr Count kAround = 12, kCell = 12, kStage = 10, kFirstCell = 8;
  return kAround + (machine.Extended() ? kCell * machine.cells + kStage * kStages
                                       : kFirstCell * machine.cells);
}

Count WorkToHide(const Job& job, const Machine& machine) {
  return LoopClocks(machine) * static_cast<Count>(machine.engines * job.turns);
}

Clock::Clock(const Machine& machine, bool joined)
    : loop_(LoopClocks(machine)),
      word_clocks_(joined ? kJoinedWordClocks : 1),
      engines_(machine.engines) {}

void Clock::Run(std::size_t number, const Turn& turn, Ready& ready) {
  Engine& engine = engines_[number];
  const Count began = Deal(engine, 1);
  Count start = turn.words > 1 ? Deal(engine, turn.words - 1) : began;
  if (!turn.nodes) {
    ready = {began + loop_, start + loop_};
    return;
  }
  const Count end = turn.nodes - 1;
  Count given = start + turn.first_given, finish = start + end;
  if (turn.last_taken >= 0) {
    start = std::max(start, ready.first);
    finish = std::max(start + end, ready.last + end - turn.last_taken);
    // Values come no faster than the pass before made them, which is taken to be steadily.
    const Count taken = std::min(turn.first_given, turn.last_taken);
    const Count paced =
        taken ? ready.first + (ready.last - ready.first) * taken / turn.last_taken : 0;
    given = std::max(start + taken, paced) + turn.first_given - taken;
  }
  if (turn.results) finish = Emit(engine, turn.results, given, finish);
  engine.free = finish + 1;
  ready = {given + loop_, finish + loop_};
}

// The parser deals a word at a time, and waits when a queue that it needs is full.
// Returns when the last of the words starts.
Count Clock::Deal(Engine& engine, std::size_t words) {
  const Count ticket = tickets_.Room() - 1, pace = word_clocks_;
  Count dealt = dealt_, start = engine.free - 1;
  while (words--) {
    dealt = std::max(dealt + pace, std::max(engine.commands.Room() - 1, ticket));
    start = std::max(start + 1, dealt + kWayIn);
    engine.commands.Leaves(start);
  }
  dealt_ = dealt;
  engine.free = start + 1;
  return start;
}

// Returns when the last result starts, which is later than `last` if they have had to wait for
// room.
Count Clock::Emit(Engine& engine, Count results, Count first, Count last) {
  Count waited = 0;
  for (Count result = 1; result <= results; ++result) {
    const Count due =
        result == results ? last : first + (last - first) * (result - 1) / (results - 1);
    waited = std::max(waited, engine.results.Room() - due);
    replied_ = std::max(due + waited + loop_ + kWayOut, replied_ + kResultClocks);
    engine.results.Leaves(replied_);
  }
  tickets_.Leaves(replied_);
  return last + waited;
}

}  // namespace pascaline::fpga
