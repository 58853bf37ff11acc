// The standard normal law from a table of Taylor series, several times as fast as erfc and exp.
// It holds the first six deviations.
#pragma once

#include <array>
#include <cmath>

namespace pascaline {

class Normal {
 public:
  static const Normal& Table() {
    static const Normal kTable;
    return kTable;
  }

  // The expectation of max(X - |z|, 0): what blurring adds to a kink that is z deviations away.
  double Excess(double z) const { return Sum(excess_, std::abs(z)); }

  double Cdf(double z) const {
    const double tail = Sum(tail_, std::abs(z));
    return z > 0 ? 1 - tail : tail;
  }

 private:
  static constexpr std::size_t kPerUnit = 16, kTerms = 8, kPoints = 6 * kPerUnit;
  using Series = std::array<std::array<double, kTerms>, kPoints>;

  // The excess has the derivatives -tail, density, and then Hermite polynomials times the density.
  Normal() {
    for (std::size_t point = 0; point < kPoints; ++point) {
      const double z = (static_cast<double>(point) + 0.5) / kPerUnit;
      const double tail = 0.5 * std::erfc(z * M_SQRT1_2);
      const double density = 0.3989422804014327 * std::exp(-z * z / 2);
      double derivatives[kTerms + 1] = {density - z * tail, -tail, density};
      for (std::size_t n = 3; n <= kTerms; ++n) {
        derivatives[n] = -z * derivatives[n - 1] - static_cast<double>(n - 3) * derivatives[n - 2];
      }
      double factorial = 1;
      for (std::size_t n = 0; n < kTerms; factorial *= static_cast<double>(++n)) {
        excess_[point][n] = derivatives[n] / factorial;
        tail_[point][n] = -derivatives[n + 1] / factorial;
      }
    }
  }

  static double Sum(const Series& series, double z) {
    const int point = static_cast<int>(z * kPerUnit);
    const auto& c = series[static_cast<std::size_t>(point)];
    const double x = z - (point + 0.5) / kPerUnit, xx = x * x;
    const double low = c[0] + c[1] * x + xx * (c[2] + c[3] * x);
    return low + xx * xx * (c[4] + c[5] * x + xx * (c[6] + c[7] * x));
  }

  Series excess_, tail_;
};

}  // namespace pascaline
