#include "python_plan.hpp"

#include <nanobind/ndarray.h>

#include <algorithm>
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

void Require(bool holds) {
  if (!holds) throw std::invalid_argument("the plan's arrays do not match its shape");
}

// A NumPy array with any strides. One that is not of doubles is converted.
class Array {
 public:
  explicit Array(nb::handle source) {
    const bool viewed = PyObject_GetBuffer(source.ptr(), &view_, PyBUF_RECORDS_RO) == 0;
    if (viewed && std::strcmp(view_.format, "d") == 0) return;
    viewed ? PyBuffer_Release(&view_) : PyErr_Clear();
    const nb::object converted = nb::module_::import_("numpy").attr("asarray")(source, "d");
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

  // Appends the first `rows` of it.
  void Append(std::size_t rows, std::vector<double>& numbers) const {
    const std::size_t start = numbers.size(), count = rows * size(1) * size(2);
    numbers.resize(start + count);
    double* to = numbers.data() + start;
    const char* from = static_cast<const char*>(view_.buf);
    if (PyBuffer_IsContiguous(&view_, 'C')) {
      if (count) std::memcpy(to, from, count * sizeof(double));
      return;
    }
    for (std::size_t j = 0; j < size(1); ++j) {
      for (std::size_t k = 0; k < size(2); ++k, ++to) {
        for (std::size_t i = 0; i < rows; ++i) {
          std::memcpy(to + i * (count / rows), from + Offset(0, i) + Offset(1, j) + Offset(2, k),
                      sizeof(double));
        }
      }
    }
  }

 private:
  Py_ssize_t Offset(int axis, std::size_t index) const {
    return axis < axes() ? view_.strides[axis] * static_cast<Py_ssize_t>(index) : 0;
  }

  Py_buffer view_;
};

template <std::size_t kCount>
std::int64_t PlaceAmong(nb::handle name, const std::string_view (&names)[kCount]) {
  const auto* found = std::find(names, names + kCount, nb::str(name).c_str());
  Require(found != names + kCount);
  return found - names;
}

// Lists a plan's shape and its numbers, in the order of Plan's constructor and of Plan::Load.
class Reader {
 public:
  explicit Reader(nb::handle plan) {
    const nb::object stride = PASCALINE_FIELD(plan, "stride");
    const Array strides(stride);
    Require(strides.axes() == 3);
    rows_ = strides.size(0), assets_ = strides.size(1), dimensions_ = strides.size(2);
    batch.shape.reserve(128);
    batch.numbers.reserve(16 + 16 * rows_);
    for (std::size_t count : {rows_, assets_, dimensions_}) Count(count);
    const nb::object roots = PASCALINE_FIELD(plan, "roots");
    nb::len(roots) ? Extend(roots, 1) : batch.shape.resize(3 + dimensions_, 1);
    const nb::object payoff = PASCALINE_FIELD(plan, "payoff");
    named_ = nb::hasattr(payoff, "combine");
    const nb::object cash = named_ ? PASCALINE_FIELD(payoff, "cash") : nb::none();
    Count(named_ ? PlaceAmong(PASCALINE_FIELD(payoff, "combine"),
                              {"sum", "max", "min", "geometric", "abs", "norm"})
                 : static_cast<int>(Combine::kFormula));
    Count(named_ ? nb::cast<int>(PASCALINE_FIELD(payoff, "sign")) : 0);
    Count(!cash.is_none());
    const nb::object actions = PASCALINE_FIELD(plan, "actions");
    Count(nb::len(actions));
    for (nb::handle action : actions) ReadKind(action);

    Column(PASCALINE_FIELD(plan, "negligible"));
    Column(PASCALINE_FIELD(plan, "origin"), assets_);
    Count(Start());
    Count(assets_ * dimensions_);
    Count(0);
    strides.Append(rows_, batch.numbers);
    Column(named_ ? PASCALINE_FIELD(payoff, "weights") : nb::none(), assets_);
    Column(named_ ? PASCALINE_FIELD(payoff, "shifts") : nb::none(), assets_);
    Column(named_ ? PASCALINE_FIELD(payoff, "strike") : nb::none());
    Column(cash);
    const nb::object segments = PASCALINE_FIELD(plan, "segments");
    Count(nb::len(segments));
    for (nb::handle segment : segments) ReadSegment(segment);
    auto source = sources_.begin();
    for (nb::handle action : actions) ReadNumbers(action, *source++);
  }

  Batch batch;

 private:
  static constexpr int kNoRule = -1;

  template <class Whole>
  void Count(Whole count) {
    batch.shape.push_back(static_cast<std::int64_t>(count));
  }
  std::size_t Start() const { return batch.numbers.size(); }

  void Index(nb::handle number, std::size_t end = INT32_MAX) {
    Count(nb::cast<std::size_t>(number));
    Require(static_cast<std::size_t>(batch.shape.back()) < end);
  }

  void Extend(nb::handle indices, std::int64_t least) {
    Require(nb::len(indices) == dimensions_);
    for (nb::handle index : indices) {
      Index(index);
      Require(batch.shape.back() >= least);
    }
  }

  // Where a field's numbers start, how far apart its rows are, and how far apart its dates. Each
  // date has one number, or with `width` a last axis of so many. None stands for zeros.
  // Returns its dates, which must be one or `dates_`.
  std::size_t Column(nb::handle source, std::size_t width = 0) {
    Count(Start());
    if (source.is_none() || PyFloat_Check(source.ptr()) || PyLong_Check(source.ptr())) {
      const double number = source.is_none() ? 0 : PyFloat_AsDouble(source.ptr());
      batch.numbers.resize(Start() + std::max<std::size_t>(width, 1), number);
      batch.shape.resize(batch.shape.size() + 2);
      return 1;
    }
    const Array array(source);
    const int axes = array.axes() - (width > 0);
    const std::size_t dates = axes == 2 ? array.size(1) : 1, each = std::max<std::size_t>(width, 1);
    Require(axes <= 2 && (axes == 0 || array.size(0) == rows_) &&
            array.size(1) * array.size(2) == dates * each &&
            (dates == 1 || !dates_ || dates == dates_));
    Count(array.varies(0) ? dates * each : 0);
    Count(dates > 1 ? each : 0);
    array.Append(array.varies(0) ? rows_ : std::min<std::size_t>(rows_, 1), batch.numbers);
    return dates;
  }

  // The column that says how many runs or dates the next ones have, after that number.
  void Leading(nb::handle source) {
    const std::size_t place = batch.shape.size();
    Count(dates_ = 0);
    batch.shape[place] = static_cast<std::int64_t>(dates_ = Column(source));
  }

  void ReadSegment(nb::handle segment) {
    const nb::object stencils = PASCALINE_FIELD(segment, "stencils");
    Leading(PASCALINE_FIELD(segment, "steps"));
    Require(dates_ > 0);
    batch.shape.insert(batch.shape.end() - 3, static_cast<std::int64_t>(nb::len(stencils)));
    Column(PASCALINE_FIELD(segment, "drift"), assets_);
    Column(PASCALINE_FIELD(segment, "discount"));
    for (nb::handle stencil : stencils) {
      const nb::object offsets = PASCALINE_FIELD(stencil, "offsets");
      Require(nb::len(offsets) > 0);
      Count(nb::len(offsets));
      Column(PASCALINE_FIELD(stencil, "weights"), nb::len(offsets));
      for (nb::handle offset : offsets) Extend(offset, 0);
    }
  }

  void ReadKind(nb::handle action) {
    if (!nb::hasattr(action, "op")) {
      batch.shape.insert(batch.shape.end(), {Action::kDrop, Action::kAmount, 0});
      Index(PASCALINE_FIELD(action, "asset"), assets_);
      batch.shape.resize(batch.shape.size() + 2);
      return sources_.push_back(kNoRule);
    }
    const nb::object source = PASCALINE_FIELD(action, "source");
    Action::Source kind = Action::kFormula;
    if (source.is_none()) {
      kind = Action::kAmount;
    } else if (PyLong_Check(source.ptr())) {
      kind = Action::kSet;
    } else if (named_ && PyUnicode_Check(source.ptr())) {
      kind = Action::kPayoff;
    } else if (named_ && nb::hasattr(source, "kinks")) {
      kind = Action::kBlur;
    }
    sources_.push_back(kind);
    Count(PlaceAmong(PASCALINE_FIELD(action, "op"), {"add", "raise", "lower", "replace"}));
    Count(kind);
    Index(PASCALINE_FIELD(action, "target"));
    kind == Action::kSet ? Index(source) : Count(PyUnicode_Check(source.ptr()));
    Count(nb::cast<bool>(PASCALINE_FIELD(action, "inverted")));
    const nb::object region = PASCALINE_FIELD(action, "region");
    Count(nb::len(region));
    for (nb::handle bound : region) {
      Index(PASCALINE_FIELD(bound, "asset"), assets_);
      Count(nb::cast<int>(PASCALINE_FIELD(bound, "side")));
    }
  }

  void ReadNumbers(nb::handle action, int source) {
    Leading(PASCALINE_FIELD(action, "at"));
    const nb::object until = source == kNoRule ? nb::none() : PASCALINE_FIELD(action, "until");
    if (until.is_none()) {
      for (int part = 0; part < 3; ++part) Count(batch.shape.end()[-3]);
    } else {
      Column(until);
    }
    Column(PASCALINE_FIELD(action, "amount"));
    if (source == kNoRule) {
      Column(PASCALINE_FIELD(action, "kept"));
      Column(PASCALINE_FIELD(action, "floor"));
      Column(PASCALINE_FIELD(action, "direction"), dimensions_);
      return;
    }
    Column(PASCALINE_FIELD(action, "share"));
    Column(PASCALINE_FIELD(action, "width"));
    Column(PASCALINE_FIELD(action, "rounding"));
    Column(PASCALINE_FIELD(action, "variance"));
    if (source == Action::kBlur) {
      const nb::object blur = PASCALINE_FIELD(action, "source");
      Column(PASCALINE_FIELD(blur, "kinks"), assets_);
      Column(PASCALINE_FIELD(blur, "strike"));
    }
    for (nb::handle bound : PASCALINE_FIELD(action, "region")) {
      Column(PASCALINE_FIELD(bound, "level"));
    }
  }

  std::size_t rows_, assets_, dimensions_, dates_ = 1;
  bool named_;
  std::vector<int> sources_;  // by action
};

}  // namespace

Batch ReadPlan(nb::handle plan) { return std::move(Reader(plan).batch); }

void CallFormula(nb::handle formula, nb::handle plan, std::size_t row, std::size_t action,
                 std::size_t assets, const double* prices, std::size_t count, double* values) {
  using Result = nb::ndarray<const double, nb::ndim<2>, nb::c_contig, nb::device::cpu>;
  // A copy, because the formula may keep its argument.
  const nb::bytearray copy(prices, count * assets * sizeof(double));
  const auto result = nb::cast<Result>(formula(plan, row, action, copy));
  Require(result.size() == count);
  std::copy_n(result.data(), count, values);
}

}  // namespace pascaline
