// The kernel's entry points for jax.ffi: checks, the choice of instruction set, and threads.
#include <cstdlib>
#include <cstring>

#include "../spanning/best.h"
#include "schedule.h"

#ifndef GI_JAX_JAXLIB
#define GI_JAX_JAXLIB "unknown"
#endif

namespace gi_jax {
namespace {

namespace ffi = xla::ffi;
using Input = ffi::AnyBuffer;
using Output = ffi::Result<ffi::AnyBuffer>;
using Integers = ffi::Buffer<ffi::S32>;

// The widest that the processor has, unless GI_JAX_SIMD names a narrower one.
const Kernel& choose_kernel() {
#if defined(__x86_64__)
  const char* setting = std::getenv("GI_JAX_SIMD");
  const std::string_view limit = setting ? setting : "";
  if (limit == "portable" || !__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma"))
    return portable::kKernel;
  const bool wide = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
                    __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw");
  return wide && limit != "avx2" ? avx512::kKernel : avx2::kKernel;
#else
  return portable::kKernel;
#endif
}

const Kernel& kernel() {
  static const Kernel& chosen = choose_kernel();
  return chosen;
}

int64_t threads_for(const Schedule& schedule, ffi::ThreadPool& pool, int64_t limit) {
  constexpr double kWorkWorthAThread = 1e5;
  const int64_t available = limit > 0 ? std::min(limit, pool.num_threads()) : pool.num_threads();
  return std::min(available, 1 + static_cast<int64_t>(schedule.work / kWorkWorthAThread));
}

ffi::Error outcome(bool completed) {
  return completed ? ffi::Error::Success()
                   : ffi::Error(ffi::ErrorCode::kResourceExhausted, "no memory for the chart");
}

int from_end(const Input& array, size_t axis) {
  const size_t axes = array.dimensions().size();
  return axis > axes ? 0 : static_cast<int>(array.dimensions()[axes - axis]);
}

bool all_within(const int32_t* values, size_t count, uint32_t bound) {
  uint32_t highest = 0;
  for (size_t i = 0; i < count; ++i) highest = std::max(highest, static_cast<uint32_t>(values[i]));
  return count == 0 || highest < bound;
}

using Shape = std::vector<int64_t>;

template <class Buffer>
Shape shape_of(const Buffer& array, Shape last = {}) {
  last.insert(last.begin(), array.dimensions().begin(), array.dimensions().end());
  return last;
}

// Whether every array has the shape beside it, and the first one's type: float32 or float64.
bool all_fit(std::initializer_list<std::pair<const Input&, Shape>> arrays) {
  const ffi::DataType type = arrays.begin()->first.element_type();
  return (type == ffi::F32 || type == ffi::F64) &&
         std::all_of(arrays.begin(), arrays.end(), [&](const auto& pair) {
           return pair.first.element_type() == type && shape_of(pair.first) == pair.second;
         });
}

ffi::Error misfit() { return ffi::Error::InvalidArgument("a buffer has the wrong type or shape"); }

template <class T>
T* data(const Input& array) {
  return static_cast<T*>(array.untyped_data());
}

ffi::Error positions(ffi::ThreadPool pool, Input root, Input arc, Input stop, Input go,
                     Integers lengths, Output total, Output root_counts, Output arc_counts,
                     Output stop_counts, Output go_counts, bool inward, bool viterbi,
                     int64_t threads) {
  const ChartShape shape{from_end(root, 1), from_end(arc, 1), from_end(stop, 1), inward, viterbi};
  const size_t sentences = lengths.element_count();
  const Shape words = shape_of(lengths, {shape.width}),
              arcs = shape_of(lengths, {shape.width, shape.width, shape.child_valence}),
              decisions = shape_of(lengths, {shape.width, 2, shape.stop_valence});
  if (!shape.width || !shape.child_valence || !shape.stop_valence ||
      !all_fit({{root, words},
                {arc, arcs},
                {stop, decisions},
                {go, decisions},
                {*total, shape_of(lengths)},
                {*root_counts, words},
                {*arc_counts, arcs},
                {*stop_counts, decisions},
                {*go_counts, decisions}}))
    return misfit();
  if (!all_within(lengths.typed_data(), sentences, shape.width + 1))
    return ffi::Error::InvalidArgument("a sentence length is outside its padded width");
  for (size_t i = 0; i < sentences; ++i) {
    if (lengths.typed_data()[i]) continue;
    for (Output* output : {&total, &root_counts, &arc_counts, &stop_counts, &go_counts}) {
      const size_t bytes = (*output)->size_bytes() / sentences;
      std::memset(data<char>(**output) + i * bytes, 0, bytes);
    }
  }
  const Schedule schedule(lengths.typed_data(), sentences, shape.width);
  auto run = [&](auto zero, auto solve) {
    using T = decltype(zero);
    const PositionProblem<T> problem{shape,
                                     lengths.typed_data(),
                                     data<T>(root),
                                     data<T>(arc),
                                     data<T>(stop),
                                     data<T>(go),
                                     data<T>(*total),
                                     data<T>(*root_counts),
                                     data<T>(*arc_counts),
                                     data<T>(*stop_counts),
                                     data<T>(*go_counts)};
    return outcome(run_tasks(pool, threads_for(schedule, pool, threads), schedule.groups.size(),
                             [&](size_t i) { solve(problem, schedule.groups[i]); }));
  };
  return root.element_type() == ffi::F32 ? run(0.f, kernel().positions32)
                                         : run(0., kernel().positions64);
}

// Each task sums into tables of its own. Their number depends on the data and not on the threads,
// so that the sums are the same, bit for bit, however many threads there are.
size_t count_tasks(const Schedule& schedule, size_t table_entries) {
  constexpr size_t kMostTasks = 64;
  const size_t affordable = static_cast<size_t>(schedule.work / (4e4 + 20. * table_entries));
  return std::max<size_t>(1,
                          std::min({kMostTasks, affordable & ~size_t{1}, schedule.groups.size()}));
}

ffi::Error tables(ffi::ThreadPool pool, Input root, Input child, Input decision, Input bias,
                  Input weights, Integers head_ids, Integers dependent_ids, Integers lengths,
                  Output total, Output root_counts, Output child_counts, Output decision_counts,
                  Output bias_counts, bool inward, bool viterbi, int64_t threads) {
  if (head_ids.dimensions().size() != 2) return misfit();
  const ChartShape shape{static_cast<int>(head_ids.dimensions()[1]), from_end(child, 2),
                         from_end(decision, 2), inward, viterbi};
  const int64_t size = head_ids.dimensions()[0], heads = from_end(child, 4);
  const Shape tags{from_end(child, 1)}, children{heads, 2, shape.child_valence, tags[0]},
      decisions{heads, 2, shape.stop_valence, 2},
      arcs = bias.element_count() ? Shape{size, shape.width, shape.width} : shape_of(bias);
  if (!shape.child_valence || !shape.stop_valence || shape_of(lengths) != Shape{size} ||
      shape_of(dependent_ids) != shape_of(head_ids) ||
      !all_fit({{root, tags},
                {child, children},
                {decision, decisions},
                {bias, arcs},
                {weights, {size}},
                {*total, {}},
                {*root_counts, tags},
                {*child_counts, children},
                {*decision_counts, decisions},
                {*bias_counts, arcs}}))
    return misfit();
  if (!all_within(lengths.typed_data(), lengths.element_count(), shape.width + 1) ||
      !all_within(head_ids.typed_data(), head_ids.element_count(), from_end(child, 4)) ||
      !all_within(dependent_ids.typed_data(), dependent_ids.element_count(), from_end(child, 1)))
    return ffi::Error::InvalidArgument("a sentence length or a tag is outside the grammar's range");
  const Schedule schedule(lengths.typed_data(), lengths.element_count(), shape.width);
  const size_t child_start = 1 + root.element_count(),
               decision_start = child_start + child.element_count();
  const size_t entries = decision_start + decision.element_count(),
               tasks = count_tasks(schedule, entries);
  if (bias.element_count()) std::memset(bias_counts->untyped_data(), 0, bias_counts->size_bytes());
  auto run = [&](auto zero, auto solve) {
    using T = decltype(zero);
    const TableProblem<T> problem{shape,
                                  from_end(child, 1),
                                  lengths.typed_data(),
                                  head_ids.typed_data(),
                                  dependent_ids.typed_data(),
                                  data<T>(weights),
                                  data<T>(root),
                                  data<T>(child),
                                  data<T>(decision),
                                  bias.element_count() ? data<T>(bias) : nullptr,
                                  data<T>(*bias_counts)};
    std::vector<std::vector<double>> sums(tasks);
    const bool completed =
        run_tasks(pool, threads_for(schedule, pool, threads), tasks, [&](size_t task) {
          sums[task].resize(entries);
          double* own = sums[task].data();
          for (size_t i = task; i < schedule.groups.size(); i += tasks)
            solve(problem, schedule.groups[i],
                  TableSums{own, own + 1, own + child_start, own + decision_start});
        });
    if (!completed) return outcome(false);
    for (size_t task = 1; task < tasks; ++task)
      for (size_t i = 0; i < entries; ++i) sums[0][i] += sums[task][i];
    const double* next = sums[0].data();
    for (Output* output : {&total, &root_counts, &child_counts, &decision_counts}) {
      std::copy_n(next, (*output)->element_count(), data<T>(**output));
      next += (*output)->element_count();
    }
    return outcome(true);
  };
  return root.element_type() == ffi::F32 ? run(0.f, kernel().tables32) : run(0., kernel().tables64);
}

ffi::Error spanning_trees(ffi::ThreadPool pool, Input arcs, Integers lengths, Output total,
                          Output counts, bool, bool viterbi, int64_t threads) {
  const int width = from_end(arcs, 1);
  const size_t sentences = lengths.element_count(), cells = size_t(width) * width;
  const Shape matrices = shape_of(lengths, {width, width});
  if (!all_fit({{arcs, matrices}, {*total, shape_of(lengths)}, {*counts, matrices}}))
    return misfit();
  if (!all_within(lengths.typed_data(), sentences, width + 1))
    return ffi::Error::InvalidArgument("a sentence length is outside its padded width");
  if (counts->size_bytes()) std::memset(counts->untyped_data(), 0, counts->size_bytes());
  const Schedule schedule(lengths.typed_data(), sentences, width);
  auto run = [&](auto zero) {
    using T = decltype(zero);
    return outcome(run_tasks(pool, threads_for(schedule, pool, threads), sentences, [&](size_t i) {
      data<T>(*total)[i] =
          spanning::solve(data<T>(arcs) + i * cells, width, lengths.typed_data()[i], viterbi,
                          data<T>(*counts) + i * cells);
    }));
  };
  return arcs.element_type() == ffi::F32 ? run(0.f) : run(0.);
}

template <class Binding>
auto with_two_results_and_options(Binding binding) {
  return std::move(binding)
      .template Ret<Input>()
      .template Ret<Input>()
      .template Attr<bool>("inward")
      .template Attr<bool>("viterbi")
      .template Attr<int64_t>("threads");
}

template <class Binding>
auto with_results_and_options(Binding binding) {
  return with_two_results_and_options(
      std::move(binding).template Ret<Input>().template Ret<Input>().template Ret<Input>());
}

auto with_scores() {
  return ffi::Ffi::Bind()
      .Ctx<ffi::ThreadPool>()
      .Arg<Input>()
      .Arg<Input>()
      .Arg<Input>()
      .Arg<Input>();
}

}  // namespace

#pragma GCC visibility push(default)
XLA_FFI_DEFINE_HANDLER_SYMBOL(gi_jax_positions, positions,
                              with_results_and_options(with_scores().Arg<Integers>()));
XLA_FFI_DEFINE_HANDLER_SYMBOL(
    gi_jax_tables, tables,
    with_results_and_options(
        with_scores().Arg<Input>().Arg<Integers>().Arg<Integers>().Arg<Integers>()));
XLA_FFI_DEFINE_HANDLER_SYMBOL(
    gi_jax_spanning, spanning_trees,
    with_two_results_and_options(
        ffi::Ffi::Bind().Ctx<ffi::ThreadPool>().Arg<Input>().Arg<Integers>()));
extern "C" const char* gi_jax_instruction_set() { return kernel().name; }
extern "C" const char* gi_jax_jaxlib() { return GI_JAX_JAXLIB; }
#pragma GCC visibility pop

}  // namespace gi_jax
