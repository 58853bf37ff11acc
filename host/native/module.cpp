// The Python binding. pascaline/_native.pyi lists what it holds.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>

#include <sstream>
#include <stdexcept>

#include "fpga/binding.hpp"
#include "python_plan.hpp"

namespace nb = nanobind;

namespace pascaline {
namespace {

using Input = nb::ndarray<const double, nb::ndim<2>, nb::c_contig, nb::device::cpu>;
using Output = nb::ndarray<double, nb::c_contig, nb::device::cpu>;

void Require(bool holds) {
  if (!holds) throw std::invalid_argument("an array does not match the plan");
}

nb::dict SolvePlan(nb::handle plan, const nb::callable& formula, unsigned threads, double memory,
                   std::size_t kernels, const Output& roots) {
  const Batch batch = ReadPlan(plan);
  Require(roots.size() == batch.rows * batch.plan.BoxCount());
  Job job{threads, memory, UsableKernels().at(kernels), {}, {}};
  job.poll = [] {
    const nb::gil_scoped_acquire held;
    if (PyErr_CheckSignals() != 0) throw nb::python_error();
  };
  job.formula = [&](std::size_t row, bool terminal, const double* prices, std::size_t count,
                    double* values) {
    const nb::gil_scoped_acquire held;
    CallFormula(formula, plan, row, terminal, batch.plan.assets, prices, count, values);
  };
  std::map<std::size_t, double> too_large;
  {
    const nb::gil_scoped_release released;
    too_large = Solve(batch, job, roots.data());
  }
  nb::dict bytes;
  for (const auto& [row, needed] : too_large) bytes[nb::int_(row)] = needed;
  return bytes;
}

void SmoothPrices(const Batch& batch, std::size_t row, const Input& prices, const Output& values) {
  Require(row < batch.rows && batch.plan.terminal > Terminal::kFormula);
  Require(prices.shape(1) == batch.plan.assets && values.size() == prices.shape(0));
  Plan plan = batch.plan;
  plan.Load(batch.Numbers(row));
  EvaluateTerminal(plan, {}, prices.data(), values.size(), values.data());
}

double CountNodes(const Batch& batch) {
  double nodes = 0;
  for (std::size_t row = 0; row < batch.rows; ++row) nodes += Nodes(batch, row);
  return nodes;
}

nb::str Record(const Batch& batch) {
  std::ostringstream text;
  batch.Write(text);
  return nb::str(text.str().c_str());
}

}  // namespace
}  // namespace pascaline

NB_MODULE(_native, module) {
  using namespace pascaline;
  module.def("solve", SolvePlan);
  nb::class_<Batch>(module, "Batch")
      .def("__init__", [](Batch* self, nb::handle plan) { new (self) Batch(ReadPlan(plan)); })
      .def("smooth", SmoothPrices)
      .def("nodes", CountNodes)
      .def("record", Record);
  fpga::Bind(module);
  nb::list names;
  for (const auto* kernels : UsableKernels()) names.append(kernels->name);
  module.attr("KERNELS") = nb::tuple(names);
}
