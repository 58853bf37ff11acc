// Writes the commands for the passes of one trade's tree.
#pragma once

#include <vector>

#include "scale.hpp"

namespace pascaline::fpga {

class Commands {
 public:
  Commands(const Piece& piece, const Terms& terms, const Walk& walk, const Sizes& sizes,
           const Schedule& schedule, const Window& window, const Shares& shares, const Scale& scale,
           const Machine& machine, std::vector<Word>& words);

  // Every command of a pass but its RUN. Throws `Refusal` if a price would leave its lane's range.
  void SetUp(std::size_t pass);

 private:
  void Taps();
  void Rules();
  void Constants();
  void Constant(double amount, bool rebate, Mask cells);
  void Lanes();
  void Payoff();
  void Gates();
  void Gate(std::size_t unit, std::size_t asset, double sign, double level, double margin,
            bool money);
  // `strides` run the way that the stream does.
  void Affine(Word word, double start, const Vector& strides);

  const Piece& piece_;
  const Terms& terms_;
  const Walk& walk_;
  const Sizes& sizes_;
  const Schedule& schedule_;
  const Window& window_;
  const Shares& shares_;
  const Scale& scale_;
  const Machine& machine_;
  std::vector<Word>& words_;
  const double log_reference_;  // the log of the price that a lane of zero stands for
  // The last amount given to `Constant`, and its log: most trades have only one.
  double amount_ = 0, log_amount_ = 0;

  // Of the pass in hand.
  std::size_t number_ = 0;
  const Block* block_ = nullptr;
  const Cut* cut_ = nullptr;
  const Totals* step_ = nullptr;
  Index last_{};
};

}  // namespace pascaline::fpga
