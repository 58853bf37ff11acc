// The command compiler's entry point: plans in, packets out, and their replies back into values.
#pragma once

#include <deque>
#include <list>
#include <optional>

#include "packet.hpp"

namespace pascaline::fpga {

// Where results go. Each array has every row of the first batch, then those of the second, and so
// on.
struct Outputs {
  double* values;  // a row's box of roots, with the last axis fastest
  double* error_bounds;
  std::int64_t* cycles;
};

// A row that gets no values.
struct Refused {
  std::size_t batch, row;
  Refusal why;
};

class Compiler {
 public:
  Compiler(std::vector<Batch> batches, const Machine& machine, Formulas formulas);
  Compiler(const Compiler&) = delete;
  Compiler& operator=(const Compiler&) = delete;

  std::size_t Rows() const { return starts_.back().row; }
  std::size_t Values() const { return starts_.back().value; }

  // Compiles rows until they take `words` words or more. There is no packet once all are done.
  std::optional<Packet> Next(std::size_t words);

  // Once every reply has been read, starts on the pieces that waited for them. False if none did.
  bool Resume();

  // Takes the results of a reply, and says whether they are the ones that the packet asked for.
  bool Read(const Packet& packet, const Word* results, std::size_t count, const Outputs& outputs);

  std::vector<Refused> refused;

 private:
  struct Start {
    std::size_t row = 0, value = 0;
    std::size_t roots = 0;  // of each row
  };

  // The rows of a batch that are still to be compiled.
  struct Rest {
    std::size_t batch = 0, next = 0;
    std::vector<std::size_t> rows;
  };

  Jobs CompileSome(std::size_t words);

  const std::vector<Batch> batches_;
  const Machine machine_;
  const Formulas formulas_;
  std::vector<Start> starts_;
  std::deque<JobCompiler> compilers_;  // by batch
  std::list<Rest> unfinished_;
  // By batch and row, for the rows that are between two pieces.
  std::map<std::pair<std::size_t, std::size_t>, Handover> handovers_, arrived_;
  std::deque<Packet> ready_;
};

}  // namespace pascaline::fpga
