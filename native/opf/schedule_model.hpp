// The static model repeated over periods, with what joins them: ramps and storage. It also has trade with the outside.
#pragma once
#include "opf/start.hpp"
#include "optimize/horizon.hpp"

namespace busbar::opf {

enum class StorageEnd : std::uint8_t { given, free, fixed, cyclic };
inline constexpr std::array<std::string_view, 4> kStorageEndNames{"given", "free", "fixed", "cyclic"};

/// A value for each period and row, one period after another. Empty leaves the case's own.
using Profile = std::vector<double>;

struct Trade {
  Index count = 0;
  grid::BusRows bus;
  Numbers import_max_mw, export_max_mw;
  Profile import_price, export_price;
};

/// What a multi-period problem has beyond its case.
struct Timeline {
  std::vector<double> hours;
  Profile load_p_mw, load_q_mvar;
  Profile p_min_mw, p_max_mw, q_min_mvar, q_max_mvar;
  /// By generator. Infinite for none.
  Numbers ramp_mw_per_hour = Numbers(kInfinity);

  /// By row of the network's storage. A NaN for `final_mwh` leaves a `given` end free.
  Numbers storage_p_max_mw, capacity_mwh, charge_efficiency, discharge_efficiency, initial_mwh, final_mwh;
  StorageEnd storage_end = StorageEnd::given;
  Trade trade;

  [[nodiscard]] Index periods() const noexcept { return count_of(hours); }
};

struct StorageUnit {
  Index row;
  Index charge, discharge, energy;
  Index balance;
  /// The place of the charge's coefficient in the balance. The discharge's follows it.
  Index term;
  /// For a cyclic end: the row that carries the first level along, and the row that meets it at the end.
  Index carry = kNone, closing = kNone;
};

struct TradePoint {
  Scaled imported, exported;
};

class ScheduleModel {
 public:
  /// `timeline` outlives it. The network's own storage schedule is not used.
  ScheduleModel(const Case& source, const Timeline& timeline, const ModelOptions& options);

  /// Fills `periods` for this process's stages.
  void make_periods(Start start, const optimize::Horizon& horizon);

 private:
  const Timeline& timeline_;
  const grid::Network& given_;
  const Numbers& given_p_min_mw_;
  /// With the widest limits that any period has.
  Case case_;

 public:
  Model model;
  std::vector<Period> periods;
  std::vector<StorageUnit> storage;
  std::vector<TradePoint> trade;

 private:
  void add_storage();
  void add_ramps();
  void add_trade();
  void set_storage(Period& period, Index index) const;

  /// The generator and the row of each ramp limit.
  std::vector<std::pair<Index, Index>> ramps_;
};

}  // namespace busbar::opf
