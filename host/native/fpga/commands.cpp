#include "commands.hpp"

#include <algorithm>
#include <cmath>

namespace pascaline::fpga {
namespace {

constexpr double kOctave = TwoToThe(kLaneFraction) / M_LN2;  // from a natural log to a lane
constexpr double kAffineOctave = kOctave * TwoToThe(kAffineBits - kLaneBits);
constexpr double kMostOctaves = TwoToThe(kLaneBits - kLaneFraction - 1) - 0.01;
constexpr double kFar = 1e3;  // a log price that no tree reaches, and that a gate can still hold
constexpr Field kLaneDrifts[] = {drift::kLane0, drift::kLane1, drift::kLane2};
const Totals kNoStep;

Count Round(double value) { return std::llrint(value); }

// Whether one asset past the strike is enough. Gates test "all", so it is "not all short".
bool AnyPays(const Payoff& digital) {
  return (digital.combine == Combine::kMax) == (digital.sign > 0);
}

// Gives a stage of the payoff unit a Gaussian of `width` units, and returns the width that it
// really has. That is zero if the unit has none so narrow.
double SetWidth(Word& word, double width) {
  double span = kSmoothingReach * width * TwoToThe(kDistanceLift);
  int range = 0;
  for (; span > TwoToThe(kDistanceBits); ++range) span /= TwoToThe(kRangeOctaves);
  const double exact = TwoToThe(kReachBits) / span, most = TwoToThe(payoff::kSharpness.width);
  const double sharpness = std::min(std::rint(exact), most - 1);
  word.Set(payoff::kRange, range).Set(payoff::kSharpness, Round(sharpness));
  return exact <= most ? width * exact / sharpness : 0;
}

Word& SetHeight(Word& word, double height) {
  return word.Set(payoff::kHeight, Round(height / TwoToThe(kHeightShift)));
}

// A bump's area is what moves the price, so its height makes up for the rounding of its width.
void Smooth(Word& word, double width, double bumps) {
  const double real = width > 0 ? SetWidth(word, width) : 0;
  if (real > 0) SetHeight(word, bumps * width * width / real);
}

}  // namespace

Commands::Commands(const Piece& piece, const Terms& terms, const Walk& walk, const Sizes& sizes,
                   const Schedule& schedule, const Window& window, const Shares& shares,
                   const Scale& scale, const Machine& machine, std::vector<Word>& words)
    : piece_(piece),
      terms_(terms),
      walk_(walk),
      sizes_(sizes),
      schedule_(schedule),
      window_(window),
      shares_(shares),
      scale_(scale),
      machine_(machine),
      words_(words),
      log_reference_(std::log(scale.price_unit * TwoToThe(kLaneOffset))) {}

void Commands::SetUp(std::size_t pass) {
  number_ = pass;
  block_ = &schedule_.blocks[schedule_.passes[pass].block];
  cut_ = &window_.cuts[pass];
  step_ = block_->segment == kNone ? &kNoStep : &walk_.steps[block_->segment];
  last_ = window_.Last(pass);
  Taps();
  Rules();
  Constants();
  const bool unit = block_->fresh && terms_.source == Source::kPayoffUnit;
  if (unit || (block_->pays && !piece_.payoff.digital)) Lanes();
  if (unit) Payoff();
  Gates();
}

void Commands::Taps() {
  for (const Tap& each : block_->taps) {
    Word word(Op::kTap);
    word.Set(tap::kDelayed, each.delayed).Set(tap::kSeparable, each.separable);
    word.Set(tap::kEdges, each.edges).Set(tap::kCells, each.cells);
    if (each.branch != kNone) {
      // Each pass makes up the rounding of those before it, so the error does not build up.
      const double share = shares_.shares[shares_.starts[block_->segment] + each.branch];
      const double exact = share * TwoToThe(kWeightFraction), done = static_cast<double>(number_);
      word.Set(tap::kWeight, Round(exact * (done + 1)) - Round(exact * done));
    }
    if (each.delayed) {
      const Count left = Place(each.hop, last_) - each.part * machine_.max_delay;
      word.Set(tap::kDelay, std::clamp<Count>(left, 0, machine_.max_delay));
    }
    Append(words_, word);
  }
}

void Commands::Rules() {
  const bool digital = piece_.payoff.digital;
  const Pass& pass = schedule_.passes[number_];
  for (const Rule& each : block_->rules) {
    Word word(Op::kRule);
    word.Set(rule::kAdvance, each.advance).Set(rule::kCommit, each.commit);
    if (each.term != kNone) {
      const Term& term = terms_.terms[each.term];
      const Mask exercise = each.phase < 0 ? each.cells : pass.exercise << each.phase;
      word.Set(rule::kLanes, term.lanes).Set(rule::kMinimum, term.minimum);
      word.Set(rule::kNegate, term.negate).Set(rule::kChain, term.chained);
      word.Set(rule::kPartial, !term.ends).Set(rule::kExercise, term.ends ? exercise : 0);
      word.Set(rule::kDigital, digital).Set(rule::kInvert, digital && AnyPays(piece_.payoff));
      if (scale_.rounding >= 0) word.Set(rule::kRounded, 1).Set(rule::kRounding, scale_.rounding);
    }
    const Mask spared = !each.knock      ? each.cells
                        : each.phase < 0 ? 0
                                         : pass.unwatched << each.phase;
    if (spared) Append(words_, Word(word).Set(rule::kCells, spared));
    if (spared != each.cells)
      Append(words_, word.Set(rule::kCells, each.cells ^ spared).Set(rule::kKnock, 1));
  }
}

// Constants are discounted by lane 0's drift as they go down the chain.
void Commands::Constants() {
  const double rebate = piece_.knock_outs.empty() ? 0 : piece_.knock_outs[0].rebate;
  if (!block_->pays && rebate == 0) return;
  Word prices(Op::kDrift);
  for (std::size_t lane = 0; lane < terms_.count && block_->pays && !piece_.payoff.digital;
       ++lane) {
    if (!terms_.lanes[lane].used) continue;
    prices.Set(kLaneDrifts[terms_.first + lane], Round(-step_->lane_drift[lane] * kOctave));
  }
  Append(words_, terms_.first ? prices : Word(Op::kDrift));
  words_.back().Set(drift::kLane0, Round(step_->discount * kOctave));
  for (std::size_t term = 0; term < terms_.terms.size(); ++term) {
    Mask cells = 0;
    for (const Rule& rule : block_->rules) cells |= rule.term == term ? rule.cells : 0;
    if (cells && !terms_.terms[term].chained) Constant(terms_.terms[term].constant, false, cells);
  }
  Constant(rebate, true, Word::Ones(kMaxCells));
  if (!terms_.first) Append(words_, prices);
}

void Commands::Constant(double amount, bool rebate, Mask cells) {
  if (amount == 0) return;
  if (amount != amount_) log_amount_ = std::log(std::abs(amount_ = amount) / scale_.unit);
  const double log = log_amount_ - cut_->totals.discount;
  // An amount below one unit stays zero: its log could run off the end of a lane.
  if (std::max(log, log + step_->discount * static_cast<double>(block_->steps)) < 0) return;
  Word word(Op::kConstant);
  word.Set(constant::kRebate, rebate).Set(constant::kNegate, amount < 0);
  word.Set(constant::kLog, Round((log - kLaneOffset * M_LN2) * kOctave));
  Append(words_, word.Set(constant::kCells, cells));
}

void Commands::Lanes() {
  const auto steps =
      static_cast<double>(block_->pays && !piece_.payoff.digital ? block_->steps : 0);
  for (std::size_t number = 0; number < terms_.count; ++number) {
    const Lane& lane = terms_.lanes[number];
    if (!lane.used) continue;
    double start = lane.origin + cut_->totals.lane_drift[number] - log_reference_;
    // The lane's two extremes lie half of `width` either side of `start + half of moved`.
    double moved = -step_->lane_drift[number] * steps, width = std::abs(moved);
    Vector strides{};
    for (std::size_t axis = 0; axis < piece_.dimensions; ++axis) {
      const double across = -lane.stride[axis] * static_cast<double>(last_[axis]);
      start += lane.stride[axis] * static_cast<double>(cut_->high[axis]);
      moved += across;
      width += std::abs(across);
      strides[axis] = -lane.stride[axis] * kAffineOctave;
    }
    RequireWithin((std::abs(start + moved / 2) + width / 2) / M_LN2, kMostOctaves, "lanes");
    Affine(Word(Op::kAffine).Set(affine::kUnit, terms_.first + number), start * kAffineOctave,
           strides);
  }
}

void Commands::Payoff() {
  const pascaline::Payoff& paid = piece_.payoff;
  const bool smoothed = piece_.terminal == Terminal::kBlurred,
             sizes = paid.combine == Combine::kAbs;
  const bool extremum = paid.combine == Combine::kMax || paid.combine == Combine::kMin;
  const double units =
      sizes_.last_discount / scale_.price_unit;  // in one of the last level's money
  for (std::size_t lane = 0; lane < terms_.count; ++lane) {
    Merge merge = sizes ? Merge::kAbs : Merge::kAdd;
    if (extremum && lane) merge = paid.combine == Combine::kMax ? Merge::kMax : Merge::kMin;
    Word word(Op::kPayoff);
    word.Set(payoff::kStage, terms_.first + lane).Set(payoff::kMerge, merge);
    word.Set(payoff::kPriced, terms_.lanes[lane].used).Set(payoff::kNegate, paid.weights[lane] < 0);
    word.Set(payoff::kConstant, Round(-paid.shifts[lane] * units));
    if (smoothed && merge != Merge::kAdd)
      Smooth(word, piece_.blur.kinks[lane] * units, sizes ? 2 : 1);
    Append(words_, word);
  }
  Word word(Op::kPayoff);
  word.Set(payoff::kStage, kLanes).Set(payoff::kMerge, Merge::kMax).Set(payoff::kPriced, 1);
  word.Set(payoff::kNegate, paid.sign < 0);
  word.Set(payoff::kConstant, Round(-paid.sign * paid.strike * units));
  if (paid.digital) {
    SetWidth(word, piece_.blur.strike * units);
    SetHeight(word, paid.cash * sizes_.last_discount / scale_.unit).Set(payoff::kDigital, 1);
  } else if (smoothed) {
    Smooth(word, piece_.blur.strike * units, 1);
  }
  Append(words_, word);
}

void Commands::Gates() {
  std::size_t unit = kLanes;
  for (const Barrier& barrier : piece_.knock_outs) {
    Gate(unit++, barrier.asset, -barrier.side, barrier.level, -kTie, false);
  }
  const pascaline::Payoff& paid = piece_.payoff;
  if (!paid.digital || !block_->pays) return;
  const double strike = std::log(std::max(paid.strike, 1e-300));
  for (std::size_t asset = 0; asset < piece_.assets; ++asset) {
    Gate(unit++, asset, paid.combine == Combine::kMax ? -1 : 1, strike,
         AnyPays(paid) ? kTie : -kTie, true);
  }
}

// The gate is open where sign * (log price - level) + margin > 0.
void Commands::Gate(std::size_t unit, std::size_t asset, double sign, double level, double margin,
                    bool money) {
  const double* stride = piece_.stride + asset * piece_.dimensions;
  double first_node =
      std::clamp(piece_.origin[asset] - level, -kFar, kFar) + cut_->totals.drift[asset];
  double width = kTie;
  for (std::size_t axis = 0; axis < piece_.dimensions; ++axis) {
    first_node += stride[axis] * static_cast<double>(cut_->high[axis]);
    width += std::abs(stride[axis]) * static_cast<double>(last_[axis] + 1);
  }
  const double slope = -sign * step_->drift[asset] / block_->step_cells;
  const int lead = 1 - block_->terminal + (money ? 0 : block_->knock_lead);
  const double at_cell_zero = sign * first_node + margin + slope * lead;
  // Count in cells, with as many bits after the point as the box leaves room for.
  const double extent = std::abs(at_cell_zero) + width;
  const double pace = std::max(std::abs(slope), extent / TwoToThe(kAffineBits - 4));
  const int shift = kAffineBits - 3 - std::ilogb(extent / pace + 2);
  const double scale = (slope < 0 ? 1 : -1) / pace * TwoToThe(shift);
  Vector strides{};
  for (std::size_t axis = 0; axis < piece_.dimensions; ++axis)
    strides[axis] = -sign * stride[axis] * scale;
  Word word(Op::kAffine);
  word.Set(affine::kUnit, unit).Set(affine::kUpper, slope < 0).Set(affine::kMoney, money);
  Affine(word.Set(affine::kShift, shift), at_cell_zero * scale + TwoToThe(shift), strides);
}

void Commands::Affine(Word word, double start, const Vector& strides) {
  const Index whole{Round(strides[0]), Round(strides[1]), Round(strides[2])};
  Append(words_, Word(word).Set(affine::kFirst, Round(start)).Set(affine::kSecond, whole[0]));
  if (piece_.dimensions == 1) return;
  // What to add at the end of a row, or plane: one stride on, and all the way back.
  const Count row_back = whole[0] * last_[0], plane_back = row_back + whole[1] * last_[1];
  word.Set(affine::kOuter, 1).Set(affine::kFirst, whole[1] - row_back);
  Append(words_, word.Set(affine::kSecond, whole[2] - plane_back));
}

}  // namespace pascaline::fpga
