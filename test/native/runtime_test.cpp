#include <gtest/gtest.h>

#include "runtime/parallel.hpp"
#include "runtime/rotation.hpp"

namespace busbar {
namespace {

TEST(Rotation, MatchesTheLibrary) {
  for (int step = -7000; step <= 7000; ++step) {
    const double angle = step * 1e-3;
    const Complex expected = std::polar(1.0, angle);
    ASSERT_LT(std::abs(rotation(angle) - expected), 2e-15) << angle;
    ASSERT_LT(std::abs(rotation(Lanes<2>(angle))[1] - expected), 2e-15) << angle;
    ASSERT_NEAR(angle_of(3 * expected.real(), 3 * expected.imag()), std::arg(expected), 1e-15) << angle;
    ASSERT_NEAR(angle_of(Lanes<2>(expected.real()), Lanes<2>(expected.imag()))[1], std::arg(expected), 1e-15) << angle;
  }
  EXPECT_EQ(angle_of(0.0, 0.0), 0);
  EXPECT_TRUE(std::isnan(angle_of(kNaN, kNaN)));
}

TEST(Parallel, ASumDoesNotDependOnTheThreadCount) {
  const auto sum_with = [](int threads) {
    Execution execution;
    execution.threads = threads;
    const auto part = [](Index begin, Index end) {
      double sum = 0;
      for (Index k = begin; k < end; ++k) sum += 1.0 / (k + 1);
      return sum;
    };
    return parallel_reduce(execution, 1'000'000, 0.0, part, std::plus());
  };
  EXPECT_EQ(sum_with(1), sum_with(3));
  EXPECT_NEAR(sum_with(2), 14.392726722865724, 1e-11);
}

TEST(Parallel, ExceptionsAndCancellationReachTheCaller) {
  std::atomic<bool> cancelled = false;
  Execution execution;
  execution.threads = 2;
  execution.cancelled = &cancelled;
  EXPECT_THROW(parallel_tasks(execution, 100, [](Index, int) { throw std::bad_alloc(); }), std::bad_alloc);
  EXPECT_THROW(parallel_tasks(execution, 100, [&](Index, int) { cancelled = true; }), Error);
}

}  // namespace
}  // namespace busbar
