#include "prices.hpp"

#include <new>
#include <numeric>

namespace pascaline {
namespace {

constexpr std::size_t kLine = 64, kMostKept = 1 << 21;
constexpr double kSafeExponent = 300;

double Mean(const double* first, std::size_t count, std::size_t gap = 1) {
  double sum = 0;
  for (std::size_t i = 0; i < count; ++i) sum += first[i * gap];
  return sum / static_cast<double>(count);
}

// exp(stride * (i - middle)) for each i below `count`, a whole number of blocks.
void Tabulate(double stride, std::ptrdiff_t middle, std::ptrdiff_t count, double* table) {
  // Short chains of products keep the rounding to a few units in the last place.
  constexpr std::ptrdiff_t kChain = 8 * kBlock;
  double within[kBlock] = {1, std::exp(stride)};
  for (std::ptrdiff_t i = 2; i < kBlock; ++i) within[i] = within[i / 2] * within[i - i / 2];
  const double per_block = std::exp(stride * kBlock);
  double start = 0;
  for (std::ptrdiff_t block = 0; block < count; block += kBlock) {
    start =
        block % kChain ? start * per_block : std::exp(stride * static_cast<double>(block - middle));
    for (std::ptrdiff_t i = 0; i < kBlock; ++i) table[block + i] = start * within[i];
  }
}

}  // namespace

void Buffer::Reset(std::size_t count) {
  if (count <= count_ && count_ <= kMostKept) {
    std::fill_n(data_, count, 0.0);
    return;
  }
  std::size_t bytes = count * sizeof(double) + kLine;
  count_ = 0;
  block_.reset();
  block_.reset(std::calloc(bytes, 1));
  void* start = block_.get();
  if (!start) throw std::bad_alloc();
  data_ = static_cast<double*>(std::align(kLine, bytes - kLine, start, bytes));
  count_ = count;
}

void Prices::Load(const Plan& plan, const Layout& layout) {
  plan_ = &plan;
  dimensions_ = plan.dimensions;
  terms_ = plan.assets + (plan.payoff.combine == Combine::kGeometric);
  first_paid_ = terms_ > plan.assets ? plan.assets : 0;
  rows_ = dimensions_ > 1 ? WholeBlocks(layout.size[dimensions_ - 2]) : 1;
  columns_ = WholeBlocks(layout.size[dimensions_ - 1]);
  middle_ = static_cast<std::ptrdiff_t>(layout.size[dimensions_ - 1]) / 2;
  extreme_ = false;
  origin_.resize(terms_);
  scales_.resize(terms_);
  stride_.assign(plan.stride, plan.stride + plan.assets * dimensions_);
  row_table_.assign(terms_ * static_cast<std::size_t>(rows_), 1.0);
  weights_.assign(plan.payoff.weights, plan.payoff.weights + plan.assets);
  table_.Reset(terms_ * static_cast<std::size_t>(columns_));
  const auto& payoff = plan.payoff;
  if (terms_ > plan.assets) {
    for (std::size_t d = 0; d < dimensions_; ++d) {
      stride_.push_back(Mean(plan.stride + d, plan.assets, dimensions_));
    }
    const double product =
        std::accumulate(weights_.begin(), weights_.end(), 1.0, std::multiplies{});
    weights_.push_back(std::pow(product, 1 / static_cast<double>(plan.assets)));
  }
  for (std::size_t t = 0; t < terms_; ++t) {
    const double* stride = &stride_[t * dimensions_];
    double span = 0;
    for (std::size_t d = 0; d < dimensions_; ++d) {
      span += std::abs(stride[d]) * static_cast<double>(layout.size[d] / 2 + kBlock);
    }
    extreme_ |= span > kSafeExponent;
    const auto term = static_cast<std::ptrdiff_t>(t);
    Tabulate(stride[dimensions_ - 1], middle_, columns_, table_.data() + term * columns_);
    if (dimensions_ > 1) {
      Tabulate(stride[dimensions_ - 2], rows_ / 2, rows_, row_table_.data() + term * rows_);
    }
  }
  if (extreme_) std::fill(row_table_.begin(), row_table_.end(), 1.0);
  const auto first = static_cast<std::ptrdiff_t>(first_paid_);
  gain_.combine = payoff.combine;
  gain_.terms = terms_ - first_paid_;
  gain_.by_row = row_table_.data() + first * rows_;
  gain_.by_column = table_.data() + first * columns_;
  gain_.rows = rows_;
  gain_.columns = columns_;
  gain_.scales = scales_.data() + first;
  gain_.shifts = payoff.shifts;
  gain_.sign = payoff.sign;
  gain_.strike = payoff.strike;
  gain_.digital = payoff.digital;
  gain_.cash = payoff.cash;
  gain_.threshold = std::max(kTie * payoff.strike, 0.0);
}

void Prices::Enter(const double* origin, const Node& corner) {
  std::copy_n(origin, plan_->assets, origin_.begin());
  if (terms_ > plan_->assets) origin_.back() = Mean(origin, plan_->assets);
  first_column_ = corner[dimensions_ - 1];
  if (dimensions_ > 1) first_row_ = corner[dimensions_ - 2];
}

double Prices::LogPrice(std::size_t term, const Strip& strip, const Span& row) const {
  const std::size_t k = dimensions_;
  const double* stride = &stride_[term * k];
  double sum = origin_[term] + stride[k - 1] * static_cast<double>(first_column_ + row.column);
  if (k > 1) sum += stride[k - 2] * static_cast<double>(first_row_ + row.row);
  for (std::size_t d = 0; d + 2 < k; ++d) sum += stride[d] * static_cast<double>(strip.node[d]);
  return sum;
}

double Prices::Middle(std::size_t term, const Strip& strip) const {
  return extreme_ ? 1 : std::exp(LogPrice(term, strip, {0, 0, rows_ / 2, middle_}));
}

void Prices::Retabulate(const Strip& strip, const Span& row) {
  for (std::size_t t = 0; t < terms_; ++t) {
    double* table = table_.data() + static_cast<std::ptrdiff_t>(t) * columns_ + row.column;
    const double start = LogPrice(t, strip, row), along = stride_[(t + 1) * dimensions_ - 1];
    for (std::ptrdiff_t i = 0; i < row.count; ++i) {
      table[i] = std::exp(start + along * static_cast<double>(i));
    }
  }
}

const Gain& Prices::Payoff(const Strip& strip, double floor, Rounding rounding) {
  gain_.floor = floor;
  gain_.rounding = rounding;
  for (std::size_t t = first_paid_; t < terms_; ++t) scales_[t] = weights_[t] * Middle(t, strip);
  return gain_;
}

void Prices::Apply(decltype(Kernels::pay) kernel, double* values, const Strip& strip, double floor,
                   Rounding rounding) {
  const Gain& gain = Payoff(strip, floor, rounding);
  if (!extreme_) return kernel(values, strip.spans(), gain);
  for (const Span& row : strip) {
    Retabulate(strip, row);
    kernel(values, {&row, 1}, gain);
  }
}

void Prices::Append(const Strip& strip, std::vector<double>& prices) {
  for (std::size_t asset = 0; asset < plan_->assets; ++asset) scales_[asset] = Middle(asset, strip);
  for (const Span& row : strip) {
    if (extreme_) Retabulate(strip, row);
    const std::size_t start = prices.size();
    prices.resize(start + static_cast<std::size_t>(row.count) * plan_->assets);
    for (std::size_t asset = 0; asset < plan_->assets; ++asset) {
      const auto term = static_cast<std::ptrdiff_t>(asset);
      const double scale = scales_[asset] * row_table_.data()[term * rows_ + row.row];
      const double* table = table_.data() + term * columns_ + row.column;
      for (std::size_t i = 0; i < static_cast<std::size_t>(row.count); ++i) {
        prices[start + i * plan_->assets + asset] = scale * table[i];
      }
    }
  }
}

}  // namespace pascaline
