#include "kernels.hpp"

#if defined(__SSE2__)
#include <immintrin.h>
#endif

namespace pascaline {
namespace {

#if defined(__AVX512F__)
constexpr int kLanes = 8;
#elif defined(__AVX2__)
constexpr int kLanes = 4;
#else
constexpr int kLanes = 2;
#endif

using Index = std::ptrdiff_t;
using Vector = double __attribute__((vector_size(8 * kLanes)));
#define PASCALINE_INLINE inline __attribute__((always_inline))

template <class V>
PASCALINE_INLINE V Load(const double* from) {
  V value;
  __builtin_memcpy(&value, from, sizeof value);
  return value;
}

template <class V>
PASCALINE_INLINE void Store(double* to, V value) {
  __builtin_memcpy(to, &value, sizeof value);
}

// Both give their second argument if either is NaN.
template <class V>
PASCALINE_INLINE V Max(V a, V b) {
  return a > b ? a : b;
}

template <class V>
PASCALINE_INLINE V Min(V a, V b) {
  return a < b ? a : b;
}

PASCALINE_INLINE double Sqrt(double x) { return __builtin_sqrt(x); }

PASCALINE_INLINE Vector Sqrt(Vector x) {
  for (int lane = 0; lane < kLanes; ++lane) x[lane] = __builtin_sqrt(x[lane]);
  return x;
}

PASCALINE_INLINE bool AnyBelow(double a, double b) { return a < b; }

PASCALINE_INLINE bool AnyBelow(Vector a, Vector b) {
#if defined(__AVX512F__)
  return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ);
#elif defined(__AVX2__)
  return _mm256_movemask_pd(_mm256_cmp_pd(a, b, _CMP_LT_OQ));
#elif defined(__SSE2__)
  return _mm_movemask_pd(_mm_cmplt_pd(a, b));
#else
  return (a[0] < b[0]) | (a[1] < b[1]);
#endif
}

// The rounded exercise rule of pascaline.plan.Rule. Only nodes by the boundary need the root.
class Rounder {
 public:
  Rounder() = default;
  explicit Rounder(Rounding rule) : low_(-rule.width / 2), high_(rule.width / rule.variance) {}

  PASCALINE_INLINE void Grow(double factor) { low_ *= factor, high_ *= factor; }

  template <class V>
  PASCALINE_INLINE V operator()(V held, V gain) const {
    const V lead = held - gain, past = lead - low_;
    if (!AnyBelow(past * (lead - high_), V{})) return Max(gain, held);
    // The root of the rule's quadratic, in the form that needs no division by a vector.
    const double width = -2 * low_, bend = high_ + low_;
    const V root = Sqrt(width * width + 4 * bend * Min(Max(past, V{}), V{} + (high_ - low_)));
    return Max(gain + high_ / (4 * bend * bend) * (root - width) * (root - width), held);
  }

 private:
  double low_, high_;  // the leads between which it differs from the plain maximum
};

// The last vector overlaps the one before it, so `visit` must not mind a node coming twice.
template <class Visit>
PASCALINE_INLINE void Cover(Index count, Visit visit) {
  if (count < kLanes) {
#pragma GCC unroll 1
    for (Index i = 0; i < count; ++i) visit(i, 0.0);
    return;
  }
  const Index last = count - kLanes;
  for (Index i = 0; i < count; i += kLanes) visit(i < last ? i : last, Vector{});
}

// Stores `make` in place. The last vector is made first, so that no node is changed twice.
template <class Make>
PASCALINE_INLINE void Update(double* values, Index count, Make make) {
  if (count < kLanes) {
#pragma GCC unroll 1
    for (Index i = 0; i < count; ++i) values[i] = make(i, 0.0);
    return;
  }
  const Index last = count - kLanes;
  const Vector tail = make(last, Vector{});
  for (Index i = 0; i < last; i += kLanes) Store(values + i, make(i, Vector{}));
  Store(values + last, tail);
}

// With kTaps zero, the count is known only at run time.
template <std::size_t kTaps>
void AverageOf(double* out, const double* in, Spans spans, const Taps& taps) {
  // Local copies stay in registers: as far as the compiler knows, `out` could alias `taps`.
  Index delays[kTaps + 1];
  double weights[kTaps + 1];
  for (std::size_t tap = 0; tap != kTaps; ++tap) {
    delays[tap] = taps.delays[tap];
    weights[tap] = taps.weights[tap];
  }
  for (const Span* span = spans.first; span < spans.first + spans.count; ++span) {
    const Index address = span->address;
    Cover(span->count, [&](Index i, auto zero) {
      using V = decltype(zero);
      auto term = [&](std::size_t tap) {
        const V child = Load<V>(in + address + i + (kTaps ? delays[tap] : taps.delays[tap]));
        return (kTaps ? weights[tap] : taps.weights[tap]) * child;
      };
      V sum = term(0);
      for (std::size_t tap = 1; tap < (kTaps ? kTaps : taps.count); ++tap) sum += term(tap);
      Store(out + address + i, sum);
    });
  }
}

void Average(double* out, const double* in, Spans spans, const Taps& taps) {
  static constexpr decltype(&AverageOf<0>) kByTaps[] = {
      AverageOf<0>, AverageOf<1>, AverageOf<2>, AverageOf<3>, AverageOf<4>,
      AverageOf<5>, AverageOf<0>, AverageOf<0>, AverageOf<8>, AverageOf<9>};
  kByTaps[taps.count < 10 ? taps.count : 0](out, in, spans, taps);
}

// With kTerms zero, the count is known only at run time, and the payoff may be a digital.
template <bool kExercise, Combine kCombine, std::size_t kTerms>
void PayOf(double* values, Spans spans, const Gain gain) {
  const double owed = gain.sign * gain.strike;
  const Rounder rounded(gain.rounding);
  double scales[kTerms + 1], shifts[kTerms + 1];
  for (std::size_t t = 0; t != kTerms; ++t) shifts[t] = gain.shifts[t];
  for (const Span* next = spans.first; next < spans.first + spans.count; ++next) {
    const Span span = *next;
    auto scale = [&](std::size_t t) {
      return gain.scales[t] * gain.by_row[static_cast<Index>(t) * gain.rows + span.row];
    };
    for (std::size_t t = 0; t != kTerms; ++t) scales[t] = scale(t);
    Update(values + span.address, span.count, [&](Index i, auto zero) {
      using V = decltype(zero);
      auto term = [&](std::size_t t) {
        const V price =
            Load<V>(gain.by_column + static_cast<Index>(t) * gain.columns + span.column + i);
        const V x = kTerms ? scales[t] * price - shifts[t] : scale(t) * price - gain.shifts[t];
        return kCombine == Combine::kAbs ? Max(x, -x) : kCombine == Combine::kNorm ? x * x : x;
      };
      V all = term(0);
      for (std::size_t t = 1; t < (kTerms ? kTerms : gain.terms); ++t) {
        const V x = term(t);
        all = kCombine == Combine::kMax   ? Max(x, all)
              : kCombine == Combine::kMin ? Min(x, all)
                                          : all + x;
      }
      if (kCombine == Combine::kNorm) all = Sqrt(all);
      const V held = Load<V>(values + span.address + i), gained = gain.sign * all - owed;
      V paid = gained;
      if (!kTerms && gain.digital) paid = paid > gain.threshold ? zero + gain.cash : zero;
      paid = Max(zero + gain.floor, paid);
      if (kExercise && gain.rounding.width > 0) return rounded(held, paid);
      return kExercise ? Max(paid, held) : paid;
    });
  }
}

template <bool kExercise, Combine kCombine>
void PayBy(double* values, Spans spans, const Gain& gain) {
  if constexpr (kExercise) {  // the last level is paid only once, so it needs no special cases
    switch (gain.digital ? 0 : gain.terms) {
      case 1:
        return PayOf<true, Combine::kSum, 1>(values, spans, gain);
      case 2:
        return PayOf<true, kCombine, 2>(values, spans, gain);
      case 3:
        return PayOf<true, kCombine, 3>(values, spans, gain);
    }
  }
  PayOf<kExercise, kCombine, 0>(values, spans, gain);
}

template <bool kExercise>
void Pay(double* values, Spans spans, const Gain& gain) {
  switch (gain.combine) {
    case Combine::kMax:
      return PayBy<kExercise, Combine::kMax>(values, spans, gain);
    case Combine::kMin:
      return PayBy<kExercise, Combine::kMin>(values, spans, gain);
    case Combine::kAbs:
      return PayOf<kExercise, Combine::kAbs, 0>(values, spans, gain);
    case Combine::kNorm:
      return PayOf<kExercise, Combine::kNorm, 0>(values, spans, gain);
    default:
      return PayBy<kExercise, Combine::kSum>(values, spans, gain);
  }
}

// A step of a payoff with no shifts or floor, and its exercise. With kEven, all weights are equal.
template <Combine kCombine, std::size_t kTerms, std::size_t kTaps, bool kEven>
void StepOf(double* out, const double* in, Spans spans, const Taps& taps, const Gain& gain) {
  // Local copies stay in registers. The sign goes into the terms, so `kCombine` is after it.
  const double owed = gain.sign * gain.strike;
  const Rounder rounded(gain.rounding);
  double weights[kTaps];
  for (std::size_t tap = 0; tap != kTaps; ++tap) weights[tap] = taps.weights[tap];
  const double* children[kTaps];
  const double* columns[kTerms];
  for (const Span* next = spans.first; next < spans.first + spans.count; ++next) {
    const Span span = *next;
    double scales[kTerms];
    for (std::size_t t = 0; t != kTerms; ++t) {
      const auto term = static_cast<Index>(t);
      scales[t] = gain.sign * gain.scales[t] * gain.by_row[term * gain.rows + span.row];
      columns[t] = gain.by_column + term * gain.columns + span.column;
    }
    for (std::size_t tap = 0; tap != kTaps; ++tap)
      children[tap] = in + span.address + taps.delays[tap];
    double* const to = out + span.address;
    Cover(span.count, [&](Index i, auto zero) {
      using V = decltype(zero);
      auto child = [&](std::size_t tap) {
        return (kEven ? 1 : weights[tap]) * Load<V>(children[tap] + i);
      };
      V sums[2] = {child(0), child(1)};
      for (std::size_t tap = 2; tap != kTaps; ++tap) sums[tap % 2] += child(tap);
      V gained = scales[0] * Load<V>(columns[0] + i) - owed;
      for (std::size_t t = 1; t != kTerms; ++t) {
        const V term = scales[t] * Load<V>(columns[t] + i) +
                       (kCombine == Combine::kSum ? gained : zero - owed);
        gained = kCombine == Combine::kSum   ? term
                 : kCombine == Combine::kMax ? Max(term, gained)
                                             : Min(term, gained);
      }
      Store(to + i, rounded((kEven ? weights[0] : 1) * (sums[0] + sums[1]), gained));
    });
  }
}

template <std::size_t kTerms, std::size_t kTaps, bool kEven>
bool StepBy(double* out, const double* in, Spans spans, const Taps& taps, const Gain& gain) {
  if (gain.terms != kTerms || taps.count != kTaps) return false;
  for (std::size_t tap = 1; kEven && tap < kTaps; ++tap) {
    if (taps.weights[tap] != taps.weights[0]) return false;
  }
  const bool greatest = (gain.combine == Combine::kMax) == (gain.sign > 0);
  const auto step = gain.combine == Combine::kSum ? StepOf<Combine::kSum, kTerms, kTaps, kEven>
                    : greatest                    ? StepOf<Combine::kMax, kTerms, kTaps, kEven>
                                                  : StepOf<Combine::kMin, kTerms, kTaps, kEven>;
  step(out, in, spans, taps, gain);
  return true;
}

// Binomial steps on two or three assets, and trinomial ones on two.
bool Step(double* out, const double* in, Spans spans, const Taps& taps, const Gain& gain) {
  if (gain.combine > Combine::kMin || gain.digital || gain.floor > -__builtin_inf()) return false;
  for (std::size_t t = 0; t < gain.terms; ++t) {
    if (gain.shifts[t] != 0) return false;
  }
  return StepBy<2, 4, true>(out, in, spans, taps, gain) ||
         StepBy<3, 8, true>(out, in, spans, taps, gain) ||
         StepBy<2, 9, false>(out, in, spans, taps, gain);
}

template <int... kLane>
struct Lanes {};

// The vector that starts kBy lanes into `low`. A load from there would straddle two stores of the
// step before, and wait for both to reach the cache.
template <int kBy, int... kLane>
PASCALINE_INLINE Vector Slide(Vector low, Vector high, Lanes<kLane...>) {
  if constexpr (sizeof...(kLane) < kLanes) {
    return Slide<kBy>(low, high, Lanes<kLane..., sizeof...(kLane)>{});
  } else {
#if defined(__clang__)
    return __builtin_shufflevector(low, high, (kLane + kBy)...);
#else
    return __builtin_shuffle(low, high, decltype(low < high){(kLane + kBy)...});
#endif
  }
}

enum class Rule { kHold, kExercise, kRounded };

// Takes kSteps steps in one pass, each a vector behind the one before, to save loads and stores.
template <bool kThree, Rule kRule, int kSteps>
PASCALINE_INLINE void StepBack(double* values, Index count, Run& run, Rounder& rounder) {
  double scales[kSteps];
  Rounder rounded[kSteps];
  for (int step = 0; step < kSteps; ++step) {
    scales[step] = run.scale;
    rounded[step] = rounder;
    rounder.Grow(run.rounding_growth);
    run.scale *= run.scale_growth;
  }
  auto back = [&](bool paying, int step, Index i, Vector low, Vector high) {
    Vector sum = run.weights[0] * low + run.weights[1] * Slide<1>(low, high, Lanes<>{});
    if (kThree) sum += run.weights[2] * Slide<2>(low, high, Lanes<>{});
    if (kRule == Rule::kHold || !paying) return sum;
    const Vector gain = scales[step] * Load<Vector>(run.table + i) + run.shift;
    return kRule == Rule::kRounded ? rounded[step](sum, gain) : Max(gain, sum);
  };
  Vector low = Load<Vector>(values), ahead{};
  if (kSteps == 2) {
    const Vector high = Load<Vector>(values + kLanes);
    ahead = back(true, 0, 0, low, high);
    low = high;
  }
  auto advance = [&](bool paying, Index i) {
    const Vector high = Load<Vector>(values + i + kLanes), next = back(paying, 0, i, low, high);
    const Index behind = i - (kSteps - 1) * kLanes;
    Store(values + behind, kSteps == 2 ? back(paying, kSteps - 1, behind, ahead, next) : next);
    ahead = next;
    low = high;
  };
  Index i = (kSteps - 1) * kLanes;
  const Index paying = kRule == Rule::kHold ? 0 : run.paying + i < count ? run.paying + i : count;
#pragma GCC unroll 2
  for (; i < paying; i += kLanes) advance(true, i);
#pragma GCC unroll 2
  for (; i < count; i += kLanes) advance(false, i);
  if (kSteps == 2) {
    Store(values + count - kLanes,
          back(run.paying >= count, kSteps - 1, count - kLanes, ahead, low));
  }
}

template <bool kThree, Rule kRule>
void RunOf(double* values, Index count, Run run) {
  Rounder rounder(kRule == Rule::kRounded ? run.rounding : Rounding{0, 1});
  for (; run.steps >= 2; run.steps -= 2) StepBack<kThree, kRule, 2>(values, count, run, rounder);
  if (run.steps) StepBack<kThree, kRule, 1>(values, count, run, rounder);
}

template <bool kThree>
void RunBy(double* values, Index count, const Run& run) {
  if (!run.table) return RunOf<kThree, Rule::kHold>(values, count, run);
  if (run.rounding.width > 0) return RunOf<kThree, Rule::kRounded>(values, count, run);
  RunOf<kThree, Rule::kExercise>(values, count, run);
}

void RunSteps(double* values, Index count, const Run& run) {
  (run.weights[2] != 0 ? RunBy<true> : RunBy<false>)(values, count, run);
}

}  // namespace

#if defined(PASCALINE_AVX512)
const Kernels kAvx512 = {"avx512", Average, Pay<false>, Pay<true>, Step, RunSteps};
#elif defined(PASCALINE_AVX2)
const Kernels kAvx2 = {"avx2", Average, Pay<false>, Pay<true>, Step, RunSteps};
#else
const Kernels kPortable = {"portable", Average, Pay<false>, Pay<true>, Step, RunSteps};
#endif

}  // namespace pascaline
