// solve_matrix FILE real|complex SOLVER THREADS: times one linear solver, from a matrix in memory to its solution.
// bench/peers/large_grids.py writes FILE. `klu` is KLU itself, called directly. The solution goes to FILE.SOLVER.
#include <sys/resource.h>

#include <chrono>
#include <fstream>
#include <iostream>

#include "sparse/klu.hpp"
#include "sparse/linear_solver.hpp"

namespace {

using namespace busbar;

template <class T>
Buffer<T> read(std::ifstream& file, Index count) {
  Buffer<T> values(count);
  file.read(reinterpret_cast<char*>(values.data()), static_cast<std::streamsize>(sizeof(T) * count));
  return values;
}

template <class Scalar>
int run(const std::string& path, const std::string& name, int threads) {
  std::ifstream file(path, std::ios::binary);
  const Index size = read<Index>(file, 1)[0];
  sparse::Pattern pattern{read<Index>(file, size + 1), {}, {}};
  pattern.column = read<Index>(file, pattern.start[size]);
  const Buffer<Scalar> values = read<Scalar>(file, pattern.entries());
  auto x = read<sparse::Segment<Scalar, 1>>(file, size);

  const auto started = std::chrono::steady_clock::now();
  const auto report = [&](bool solved, int iterations) {
    const std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - started;
    rusage usage{};
    getrusage(RUSAGE_SELF, &usage);
    std::cout << "{\"seconds\":" << seconds.count() << ",\"iterations\":" << iterations << ",\"peakMb\":" << usage.ru_maxrss * 1024 / 1'000'000 << "}\n";
    std::ofstream(path + "." + name, std::ios::binary).write(reinterpret_cast<char*>(x.data()), static_cast<std::streamsize>(sizeof(Scalar) * size));
    return solved ? 0 : 1;
  };
  if (name == "klu") {
    sparse::Klu<Scalar> klu(std::move(pattern.start), std::move(pattern.column));
    const bool solved = klu.factorize(values);
    if (solved) klu.solve(x.front().data());
    return report(solved, 0);
  }
  pattern.diagonal.resize(size);
  for (Index row = 0; row < size; ++row) pattern.diagonal[row] = pattern.find(row, row);
  const Execution execution{.threads = threads, .on_progress = {}};
  const auto kind = std::find(sparse::kSolverNames.begin(), sparse::kSolverNames.end(), name) - sparse::kSolverNames.begin();
  sparse::LinearSolver<Scalar, 1> solver(std::make_shared<const sparse::Structure>(sparse::Structure{std::move(pattern), nullptr}), static_cast<sparse::SolverKind>(kind));
  const bool solved = solver.factorize(execution, [&](auto matrix) {
    for (Index entry = 0; entry < count_of(values); ++entry) matrix[entry] = {{values[entry]}};
  }) && solver.solve(x, execution);
  return report(solved, solver.iterations());
}

}  // namespace

int main(int count, char** arguments) {
  if (count != 5) return 2;
  return (std::string(arguments[2]) == "real" ? run<double> : run<Complex>)(arguments[1], arguments[3], std::stoi(arguments[4]));
}
