function mpc = valley
% An invented regional grid: a 220 kV infeed, a 110 kV ring with a hydro and a gas plant, and two 20 kV towns.
% Part of Busbar, under its MIT licence.

mpc.version = '2';
mpc.baseMVA = 100;

%	bus	type	Pd	Qd	Gs	Bs	area	Vm	Va	baseKV	zone	Vmax	Vmin
mpc.bus = [
	1	3	0	0	0	0	1	1	0	220	1	1.1	0.9;
	2	1	22	7	0	0	1	1	0	110	1	1.1	0.9;
	3	2	0	0	0	0	1	1	0	110	1	1.1	0.9;
	4	1	48	16	0	0	1	1	0	110	1	1.1	0.9;
	5	1	0	0	0	0	1	1	0	110	1	1.1	0.9;
	6	2	35	11	0	0	1	1	0	110	1	1.1	0.9;
	7	1	0	0	0	0	1	1	0	110	1	1.1	0.9;
	8	1	27	9	0	4	1	1	0	20	1	1.05	0.95;
	9	1	18	6	0	0	1	1	0	20	1	1.05	0.95;
];

%	bus	Pg	Qg	Qmax	Qmin	Vg	mBase	status	Pmax	Pmin
mpc.gen = [
	1	0	0	150	-150	1.03	100	1	250	0;
	3	45	0	25	-20	1.03	60	1	55	5;
	6	30	0	30	-15	1.02	70	1	60	10;
];

%	from	to	r	x	b	rateA	rateB	rateC	ratio	angle	status	angmin	angmax
mpc.branch = [
	1	2	0.0015	0.06	0	160	0	0	1	0	1	-360	360;
	2	3	0.031	0.103	0.0109	100	0	0	0	0	1	-360	360;
	3	4	0.024	0.081	0.0086	100	0	0	0	0	1	-360	360;
	4	5	0.018	0.058	0.0061	100	0	0	0	0	1	-360	360;
	5	6	0.021	0.071	0.0075	100	0	0	0	0	1	-360	360;
	6	7	0.026	0.087	0.0092	100	0	0	0	0	1	-360	360;
	7	2	0.015	0.048	0.0051	100	0	0	0	0	1	-360	360;
	2	4	0.040	0.132	0.0140	100	0	0	0	0	1	-360	360;
	5	8	0.010	0.30	0	40	0	0	0.985	150	1	-360	360;
	7	9	0.019	0.48	0	25	0	0	0.985	150	1	-360	360;
];

%	model	startup	shutdown	n	c2	c1	c0
mpc.gencost = [
	2	0	0	3	0.04	52	0;
	2	0	0	3	0.02	12	0;
	2	0	0	3	0.11	48	150;
];

mpc.bus_name = {
	'Infeed';
	'Junction';
	'Dam';
	'Works';
	'Millbrook';
	'Harbour';
	'Ashford';
	'Millbrook town';
	'Ashford town';
};
