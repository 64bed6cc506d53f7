// The names that MATPOWER's idx_* functions give to columns and codes.

/** Each name stands for the number after the one before it, unless it has its own. The order is that of the outputs. */
function numbered(names: string): ReadonlyMap<string, number> {
  let value = 0;
  return new Map(
    names.split(/\s+/).map((entry) => {
      const [name, given] = entry.split('=');
      value = given === undefined ? value + 1 : Number(given);
      return [name, value];
    }),
  );
}

export const INDEX_FUNCTIONS: ReadonlyMap<string, ReadonlyMap<string, number>> = new Map(
  Object.entries({
    idx_bus: `PQ PV REF NONE BUS_I=1 BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN LAM_P LAM_Q MU_VMAX MU_VMIN`,
    idx_brch: `F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS PF=14 QF PT QT MU_SF MU_ST
      ANGMIN=12 ANGMAX MU_ANGMIN=20 MU_ANGMAX`,
    idx_gen: `GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN MU_PMAX=22 MU_PMIN MU_QMAX MU_QMIN
      PC1=11 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF`,
    idx_cost: `PW_LINEAR POLYNOMIAL MODEL=1 STARTUP SHUTDOWN NCOST COST`,
    idx_ct: `CT_LABEL CT_PROB CT_TABLE CT_TBUS=1 CT_TGEN CT_TBRCH CT_TAREABUS CT_TAREAGEN CT_TAREABRCH
      CT_ROW=4 CT_COL CT_CHGTYPE CT_REP=1 CT_REL CT_ADD CT_NEWVAL=7 CT_TLOAD=7 CT_TAREALOAD
      CT_LOAD_ALL_PQ=1 CT_LOAD_FIX_PQ CT_LOAD_DIS_PQ CT_LOAD_ALL_P CT_LOAD_FIX_P CT_LOAD_DIS_P
      CT_TGENCOST=9 CT_TAREAGENCOST CT_MODCOST_F=-1 CT_MODCOST_X=-2`,
  }).map(([name, outputs]) => [name, numbered(outputs)]),
);

/** idx_dcline returns these as the fields of one struct. */
export const DC_LINE_COLUMNS = numbered(`F_BUS T_BUS BR_STATUS PF PT QF QT VF VT PMIN PMAX QMINF QMAXF QMINT QMAXT
  LOSS0 LOSS1 MU_PMIN MU_PMAX MU_QMINF MU_QMAXF MU_QMINT MU_QMAXT`);
