// The cycle model: when the RTL would run each turn of a packet. A test holds it to the RTL.
#pragma once

#include <vector>

#include "job.hpp"

namespace pascaline::fpga {

// When a level's first and last values can be read.
struct Ready {
  Count first = 0, last = 0;
};

// From a node's start until its value can be read again.
Count LoopClocks(const Machine& machine);

// The work that keeps every engine busy for as long as a small job takes alone.
Count WorkToHide(const Job& job, const Machine& machine);

class Clock {
 public:
  Clock(const Machine& machine, bool joined);

  // Deals a turn to an engine. It takes the level that is `ready`, and replaces that with its own.
  void Run(std::size_t engine, const Turn& turn, Ready& ready);

  // When an engine can start its next command.
  Count Free(std::size_t engine) const { return engines_[engine].free; }
  // From the packet's first word to its last result so far.
  Count Elapsed() const { return replied_; }
  Count Loop() const { return loop_; }

 private:
  // The times at which the latest `Depth` entries of a queue left it.
  template <std::size_t Depth>
  struct Queue {
    Count Room() const { return left[next]; }
    void Leaves(Count time) {
      left[next] = time;
      next = (next + 1) % unsigned{Depth};
    }
    std::array<Count, Depth> left{};
    unsigned next = 0;
  };

  struct Engine {
    Count free = 0;
    Queue<kCommandDepth> commands;
    Queue<kResultDepth> results;
  };

  Count Deal(Engine& engine, std::size_t words);
  Count Emit(Engine& engine, Count results, Count first, Count last);

  const Count loop_, word_clocks_;
  std::vector<Engine> engines_;
  Queue<kResultDepth> tickets_;
  Count dealt_ = 0, replied_ = 0;
};

}  // namespace pascaline::fpga
