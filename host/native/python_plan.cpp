#include "python_plan.hpp"

#include <nanobind/ndarray.h>

#include <cstring>
#include <stdexcept>
#include <string_view>

namespace nb = nanobind;

namespace pascaline {
namespace {

// A quote reads some hundred attributes, so each name is made into a Python string only once.
#define PASCALINE_FIELD(object, name)                                   \
  nb::getattr(object, [] {                                              \
    static PyObject* const interned = PyUnicode_InternFromString(name); \
    return nb::handle(interned);                                        \
  }())

// Up to so many numbers a row, it is faster to copy a column at a time.
constexpr std::size_t kShortRow = 16;

void Require(bool holds) {
  if (!holds) throw std::invalid_argument("the plan's arrays do not match its shape");
}

// A NumPy array with any strides. One of another type than `format` is converted.
class Array {
 public:
  Array(nb::handle source, const char* format) {
    const bool viewed = PyObject_GetBuffer(source.ptr(), &view_, PyBUF_RECORDS_RO) == 0;
    if (viewed && std::strcmp(view_.format, format) == 0) return;
    viewed ? PyBuffer_Release(&view_) : PyErr_Clear();
    const nb::object converted = nb::module_::import_("numpy").attr("asarray")(source, format);
    if (PyObject_GetBuffer(converted.ptr(), &view_, PyBUF_RECORDS_RO)) throw nb::python_error();
  }
  Array(const Array&) = delete;
  Array& operator=(const Array&) = delete;
  ~Array() { PyBuffer_Release(&view_); }

  int axes() const { return view_.ndim; }
  std::size_t size(int axis) const {
    return axis < axes() ? static_cast<std::size_t>(view_.shape[axis]) : 1;
  }
  bool varies(int axis) const { return size(axis) > 1 && view_.strides[axis] != 0; }

  template <class Value>
  Value at(std::size_t i, std::size_t j, std::size_t k = 0) const {
    auto offset = [&](int axis, std::size_t index) {
      return axis < axes() ? view_.strides[axis] * static_cast<Py_ssize_t>(index) : 0;
    };
    Value value;
    const char* first = static_cast<const char*>(view_.buf);
    std::memcpy(&value, first + offset(0, i) + offset(1, j) + offset(2, k), sizeof value);
    return value;
  }

 private:
  Py_buffer view_;
};

std::int64_t CombineCode(nb::handle name) {
  constexpr std::string_view kNames[] = {"sum", "max", "min", "geometric", "abs", "norm"};
  const std::string_view wanted = nb::str(name).c_str();
  const auto* found = std::find(std::begin(kNames), std::end(kNames), wanted);
  Require(found != std::end(kNames));
  return found - kNames;
}

// Lists a plan's shape and its arrays, in the order of Plan's constructor and of Plan::Load.
class Reader {
 public:
  explicit Reader(nb::handle plan) {
    const nb::object stride = PASCALINE_FIELD(plan, "stride");
    const Array strides(stride, "d");
    Require(strides.axes() == 3);
    rows_ = strides.size(0), assets_ = strides.size(1), dimensions_ = strides.size(2);
    Count(assets_);
    Count(dimensions_);
    Add(PASCALINE_FIELD(plan, "negligible"), 1);
    Add(PASCALINE_FIELD(plan, "rounding"), 1);
    Add(PASCALINE_FIELD(plan, "origin"), assets_);
    Add(stride, assets_ * dimensions_);
    ReadPayoff(PASCALINE_FIELD(plan, "payoff"));
    const nb::object terminal = PASCALINE_FIELD(plan, "terminal");
    const Terminal kind = ReadTerminal(terminal);
    shape_.push_back(PASCALINE_FIELD(plan, "exercise_on_barriers").is(Py_True));
    const nb::object roots = PASCALINE_FIELD(plan, "roots"), sizes = PASCALINE_FIELD(plan, "sizes");
    shape_.push_back(!sizes.is_none());
    if (!sizes.is_none()) Add(sizes, dimensions_);
    nb::len(roots) ? Extend(roots) : shape_.resize(shape_.size() + dimensions_, 1);
    kind == Terminal::kTable ? ReadTable(terminal) : Count(0);
    ReadBarriers(PASCALINE_FIELD(plan, "knock_outs"));
    ReadBarriers(PASCALINE_FIELD(plan, "knock_ins"));
    const nb::object segments = PASCALINE_FIELD(plan, "segments");
    Count(nb::len(segments));
    for (nb::handle segment : segments) ReadSegment(segment);
    const nb::object counts = PASCALINE_FIELD(plan, "counts");
    shape_.push_back(!counts.is_none());
    if (!counts.is_none()) Add(counts, nb::len(segments));
  }

  Batch Finish(nb::handle exercise) {
    Batch batch(std::move(shape_), rows_);
    double* column = batch.numbers.data();
    for (const auto& [source, count] : columns_) {
      if (source.is_valid()) Copy(source, count, column, batch.plan.width);
      column += count;
    }
    const Array allowed(exercise, "?");
    const auto levels = static_cast<std::size_t>(batch.plan.steps) + 1;
    Require(allowed.axes() == 2 && allowed.size(0) == rows_ && allowed.size(1) == levels);
    batch.exercise_by_row = allowed.varies(0);
    batch.exercise_by_level = allowed.varies(1);
    const std::size_t rows = batch.exercise_by_row ? rows_ : std::min<std::size_t>(rows_, 1);
    const std::size_t width = batch.exercise_by_level ? levels : 1;
    batch.exercise.resize(rows * width);
    for (std::size_t row = 0; row < rows; ++row) {
      for (std::size_t level = 0; level < width; ++level) {
        batch.exercise[row * width + level] = allowed.at<std::uint8_t>(row, level);
      }
    }
    return batch;
  }

 private:
  void Count(std::size_t count) { shape_.push_back(static_cast<std::int64_t>(count)); }
  void Whole(nb::handle number) { shape_.push_back(nb::cast<std::int64_t>(number)); }
  void Extend(nb::handle indices) {
    Require(nb::len(indices) == dimensions_);
    for (nb::handle index : indices) Whole(index);
  }

  // With no source, the numbers are zero.
  void Add(nb::object source, std::size_t count) {
    columns_.emplace_back(std::move(source), count);
  }

  void ReadPayoff(nb::handle payoff) {
    if (!nb::hasattr(payoff, "combine")) {
      shape_.insert(shape_.end(), {static_cast<std::int64_t>(Combine::kFormula), 0, 0});
      return Add({}, 2 * assets_ + 2);
    }
    const nb::object cash = PASCALINE_FIELD(payoff, "cash");
    shape_.push_back(CombineCode(PASCALINE_FIELD(payoff, "combine")));
    Whole(PASCALINE_FIELD(payoff, "sign"));
    shape_.push_back(!cash.is_none());
    Add(PASCALINE_FIELD(payoff, "weights"), assets_);
    Add(PASCALINE_FIELD(payoff, "shifts"), assets_);
    Add(PASCALINE_FIELD(payoff, "strike"), 1);
    Add(cash.is_none() ? nb::object() : cash, 1);
  }

  Terminal ReadTerminal(nb::handle terminal) {
    Terminal kind = Terminal::kFormula;
    if (terminal.is_none()) {
      kind = Terminal::kPayoff;
    } else if (nb::hasattr(terminal, "kinks")) {
      kind = Terminal::kBlurred;
      Add(PASCALINE_FIELD(terminal, "kinks"), assets_);
      Add(PASCALINE_FIELD(terminal, "strike"), 1);
    } else if (nb::hasattr(terminal, "covariance")) {
      kind = Terminal::kSmoothed;
      Add(PASCALINE_FIELD(terminal, "covariance"), assets_ * assets_);
      Add(PASCALINE_FIELD(terminal, "growth"), assets_);
      Add(PASCALINE_FIELD(terminal, "discount"), 1);
    } else if (nb::hasattr(terminal, "inverse")) {
      kind = Terminal::kTable;
    }
    shape_.push_back(static_cast<std::int64_t>(kind));
    return kind;
  }

  void ReadTable(nb::handle table) {
    const nb::object values = PASCALINE_FIELD(table, "values");
    const Array box(values, "d");
    Require(box.axes() == static_cast<int>(1 + dimensions_));
    Whole(PASCALINE_FIELD(table, "asset"));
    std::size_t nodes = 1;
    for (int axis = 1; axis < box.axes(); ++axis) {
      Count(box.size(axis));
      nodes *= box.size(axis);
    }
    Add(PASCALINE_FIELD(table, "sizes"), dimensions_);
    Add(PASCALINE_FIELD(table, "origin"), assets_);
    Add(PASCALINE_FIELD(table, "inverse"), dimensions_ * assets_);
    Add(PASCALINE_FIELD(table, "kept"), 1);
    Add(PASCALINE_FIELD(table, "amount"), 1);
    Add(PASCALINE_FIELD(table, "floor"), 1);
    Add(PASCALINE_FIELD(table, "kink"), 1);
    Add(dimensions_ > 1 ? PASCALINE_FIELD(values, "reshape")(rows_, nodes) : values, nodes);
    ReadBarriers(PASCALINE_FIELD(table, "knock_outs"));
  }

  void ReadBarriers(nb::handle barriers) {
    Count(nb::len(barriers));
    for (nb::handle barrier : barriers) {
      Whole(PASCALINE_FIELD(barrier, "asset"));
      Whole(PASCALINE_FIELD(barrier, "side"));
      const auto watched = nb::cast<nb::bytes>(PASCALINE_FIELD(barrier, "watched"));
      Count(watched.size());
      shape_.insert(shape_.end(), watched.c_str(), watched.c_str() + watched.size());
      Add(PASCALINE_FIELD(barrier, "level"), 1);
      Add(PASCALINE_FIELD(barrier, "rebate"), 1);
    }
  }

  void ReadSegment(nb::handle segment) {
    const nb::object stencils = PASCALINE_FIELD(segment, "stencils");
    Whole(PASCALINE_FIELD(segment, "steps"));
    Count(nb::len(stencils));
    Add(PASCALINE_FIELD(segment, "drift"), assets_);
    Add(PASCALINE_FIELD(segment, "discount"), 1);
    for (nb::handle stencil : stencils) {
      const nb::object offsets = PASCALINE_FIELD(stencil, "offsets");
      Count(nb::len(offsets));
      for (nb::handle offset : offsets) Extend(offset);
      Add(PASCALINE_FIELD(stencil, "weights"), nb::len(offsets));
    }
  }

  // Puts `count` numbers in each row of the table. One plain number serves every row.
  void Copy(nb::handle source, std::size_t count, double* to, std::size_t pitch) const {
    if (count == 1 && PyFloat_Check(source.ptr())) {
      for (std::size_t row = 0; row < rows_; ++row) to[row * pitch] = nb::cast<double>(source);
      return;
    }
    const Array array(source, "d");
    Require(array.axes() <= 3 && array.size(0) == rows_ && array.size(1) * array.size(2) == count);
    if (count > kShortRow && array.size(2) == 1) {
      for (std::size_t row = 0; row < rows_; ++row, to += pitch) {
        for (std::size_t j = 0; j < count; ++j) to[j] = array.at<double>(row, j);
      }
      return;
    }
    for (std::size_t j = 0; j < array.size(1); ++j) {
      for (std::size_t k = 0; k < array.size(2); ++k, ++to) {
        for (std::size_t row = 0; row < rows_; ++row) to[row * pitch] = array.at<double>(row, j, k);
      }
    }
  }

  std::size_t rows_, assets_, dimensions_;
  std::vector<std::int64_t> shape_;
  std::vector<std::pair<nb::object, std::size_t>> columns_;
};

}  // namespace

Batch ReadPlan(nb::handle plan) { return Reader(plan).Finish(PASCALINE_FIELD(plan, "exercise")); }

void CallFormula(nb::handle formula, nb::handle plan, std::size_t row, bool terminal,
                 std::size_t assets, const double* prices, std::size_t count, double* values) {
  using Result = nb::ndarray<const double, nb::ndim<2>, nb::c_contig, nb::device::cpu>;
  // A copy, because the formula may keep its argument.
  const nb::bytearray copy(prices, count * assets * sizeof(double));
  const auto result = nb::cast<Result>(formula(plan, row, terminal, copy));
  Require(result.size() == count);
  std::copy_n(result.data(), count, values);
}

}  // namespace pascaline
