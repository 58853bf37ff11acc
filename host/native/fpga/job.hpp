// Compiles one trade's tree into a job: commands that any engine can run.
#pragma once

#include <functional>
#include <map>

#include "commands.hpp"

namespace pascaline::fpga {

// A job's turn on an engine: it takes the job's level from the level memory, if there is one, and
// leaves the next there or asks for results.
struct Turn {
  std::size_t first_word = 0, words = 0;
  // Its last word is a RUN of this many nodes. With none, its words are PUSHes.
  Count nodes = 0;
  // Where along the stream it takes its last value, or -1, and first gives one.
  Count last_taken = -1, first_given = 0;
  Count results = 0;
};

// What it takes to turn a job's results into a row's values.
struct Receipt {
  std::size_t batch = 0, row = 0;
  Count work = 0;  // commands and nodes
  Count results = 0;
  Index roots{};  // their shape
  // Unless they are the row's own, they go to the piece that ends on this level, from this node on.
  bool finished = true;
  Count level = 0;
  Index corner{};
  double unit = 0, floor = 0, error_bound = 0;
};

struct Job : Receipt {
  std::size_t first_turn = 0, turns = 0;
  Count room = 0;  // the most values that it has in the level memory at once
  Count words = 0;
  bool joinable = false;  // its passes could go round the ring
};

// Jobs that have been compiled, and not yet dealt to engines.
struct Jobs {
  std::vector<Job> jobs;
  std::vector<Turn> turns;
  std::vector<Word> words;
};

// As `Formula`, for one row of one batch.
using Formulas = std::function<void(std::size_t batch, std::size_t row, std::size_t action,
                                    const double* prices, std::size_t count, double* values)>;

// Compiles the rows of one batch. It keeps what depends only on their shape, and its memory.
class JobCompiler {
 public:
  JobCompiler(const Batch& batch, std::size_t number, const Machine& machine,
              const Formulas& formulas);

  // Appends the piece that ends where `later` began to `out`, and returns its job. If it throws,
  // `out` gains only unused words and turns.
  Job& Compile(std::size_t row, const Handover& later, Jobs& out);

  // The row's results, from a piece whose root is the plan's but has actions left for the host.
  void Finish(std::size_t row, const Handover& later, double* values);

  std::size_t dimensions() const { return piece_.dimensions; }

 private:
  Job& Attempt(std::size_t row, const Handover& later, Count most_steps, Jobs& out);
  const Schedule& Fit(const Sizes& sizes, Count most_steps);
  bool DelaysFit(const Schedule& schedule) const;
  Count CheckRoom() const;
  void AddPushes(const Scale& scale, Jobs& out) const;
  void AddRun(std::size_t pass, bool fresh, std::size_t first_word, Jobs& out) const;

  const std::size_t number_;
  const Machine& machine_;
  const Formulas& formulas_;
  Cutter cutter_;
  const Piece& piece_ = cutter_.piece();
  Terms terms_;
  Walk walk_;
  Window window_;
  Shares shares_;
  HostLevel level_;
  Count longest_ = 0;  // of the last schedule's passes, in steps
  // By all that a schedule depends on. Rows mostly have the same few.
  std::vector<Count> key_;
  std::map<std::vector<Count>, Schedule> schedules_;
};

}  // namespace pascaline::fpga
