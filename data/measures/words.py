"""The words that units are made of: the common ones, the gas trade's own, and those with two meanings."""

# The three kinds of reference volume are separate dimensions: only a case knows what mass each holds.
BASE_WORDS = ("m", "kg", "s", "K", "mol", "Sm3", "scf", "Nm3", "usd")

# Each line: words of one size, and that size in other words. Letter case does not count.
# In the gas trade M is a thousand and MM a million.
_DEFINITIONS = """
m meter metre meters metres = 1 m
km = 1000 m
cm = 0.01 m
mm = 0.001 m
um μm micron microns = 1e-6 m
in inch inches = 0.0254 m
mil mils thou = 0.001 in
uin μin microinch microinches = 1e-6 in
ft foot feet = 12 in
mi mile miles = 5280 ft
s sec second seconds = 1 s
min mins minute minutes = 60 s
h hr hrs hour hours = 60 min
d day days = 24 h
yr year years annum = 365.25 d
kg = 1 kg
g = 0.001 kg
t te tonne tonnes mt = 1000 kg
lb lbm lbs pound pounds = 0.45359237 kg
klb klbm klbs = 1000 lb
MMlb MMlbm MMlbs = 1e6 lb
short_ton = 2000 lb
tph = 1 t/h
tpd = 1 t/d
tpa = 1 t/yr
MMt = 1e6 t
MTPA MMTPA = 1 MMt/yr
pph = 1 lb/h
kpph = 1 klb/h
mol mole gmol = 1 mol
kmol kgmol kgmole = 1000 mol
lbmol lbmole = 453.59237 mol
K kelvin degK degC celsius = 1 K
degR rankine degF fahrenheit = 5/9 K
percent pct = 0.01 m/m
rev revolution = 1 m/m
rpm = 1 rev/min
rps cps Hz = 1 rev/s
N = 1 kg*m/s^2
kN = 1000 N
kgf = 9.80665 N
lbf = 0.45359237 kgf
Pa = 1 N/m^2
hPa mbar mbara = 100 Pa
kPa kPaa = 1000 Pa
MPa MPaa = 1e6 Pa
bar bara = 1e5 Pa
atm = 101325 Pa
ata = 1 kgf/cm^2
psi psia psid = 1 lbf/in^2
mmH2O = 9.80665 Pa
inH2O iwc = 25.4 mmH2O
J Nm = 1 N*m
kJ kNm = 1000 J
MJ = 1e6 J
GJ = 1e9 J
TJ = 1e12 J
kcal = 4184 J
Btu = 1055.056 J
MBtu kBtu = 1000 Btu
therm therms thm = 1e5 Btu
MMBtu Dth Dths dekatherm dekatherms decatherm decatherms = 1e6 Btu
MDth = 1000 Dth
MMDth = 1e6 Dth
W = 1 J/s
kW kWe kWth = 1000 W
MW MWe MWth = 1e6 W
hp bhp shp = 550 ft*lbf/s
CV PS = 75 kgf*m/s
kWh kWhr = 1 kW*h
MWh MWhr = 1 MW*h
GWh = 1000 MWh
hph hphr bhph bhphr = 1 hp*h
kgK = 1 kg*K
molK = 1 mol*K
kmolK = 1 kmol*K
cP = 0.001 Pa*s
fps = 1 ft/s
mph = 1 mi/h
Am3 acm = 1 m^3
acmh = 1 m^3/h
acf icf = 1 ft^3
acfs cfs = 1 ft^3/s
acfm icfm cfm = 1 ft^3/min
acfh icfh = 1 ft^3/h
acfd = 1 ft^3/d
Sm3 scm = 1 Sm3
kSm3 kscm e3m3 = 1000 Sm3
MMSm3 MMscm MMcm MMm3 e6m3 = 1e6 Sm3
bcm bscm GSm3 e9m3 = 1e9 Sm3
scmh = 1 Sm3/h
scmd = 1 Sm3/d
kscmh = 1 kSm3/h
kscmd = 1 kSm3/d
MMscmh = 1 MMSm3/h
MMscmd MMcmd = 1 MMSm3/d
bcma = 1 bcm/yr
scf Sft3 = 1 scf
ccf = 100 scf
Mscf Mcf kscf = 1000 scf
MMscf MMcf = 1e6 scf
Bscf Bcf = 1e9 scf
scfm = 1 scf/min
scfh = 1 scf/h
scfd = 1 scf/d
Mscfh Mcfh kscfh = 1 Mscf/h
Mscfd Mcfd kscfd = 1 Mscf/d
MMscfh MMcfh = 1 MMscf/h
MMscfd MMcfd = 1 MMscf/d
Bscfd Bcfd = 1 Bscf/d
Nm3 ncm = 1 Nm3
kNm3 = 1000 Nm3
MMNm3 = 1e6 Nm3
ncmh = 1 Nm3/h
usd eur gbp money = 1 usd
"""
_LINES = [line.split(" = ") for line in _DEFINITIONS.strip().splitlines()]
DEFINITIONS = {word.lower(): meaning for words, meaning in _LINES for word in words.split()}

# Letter case does count in these.
EXACT_SPELLINGS = {"C": "degC", "F": "degF", "R": "degR", "r": "rev"}
LEFT_TO_PINT = ("mPa", "mW", "mJ", "mWh", "Mbar", "Gmol", "Mt", "nm", "ps")
# What a temperature scale reads at absolute zero, with the sign changed.
SCALE_ZEROS = {"degc": "273.15", "celsius": "273.15", "degf": "459.67", "fahrenheit": "459.67"}

# A pattern for a word, and the two things that it may mean, each with a spelling that is sure.
TWO_MEANINGS = {
    r"(?i:mlb[ms]?)": ("a thousand pounds (klb)", "a million pounds (MMlb)"),
    r"(?i:tons?)": ("a metric tonne of 1,000 kg (t)", "a short ton of 2,000 lb (short_ton)"),
    r"(?i:ms?cm|msm3)": ("a thousand standard m3 (kSm3)", "a million standard m3 (MMSm3)"),
    r"(?i:ms?cmd)": ("a thousand standard m3 a day (kSm3/d)", "a million standard m3 a day (MMSCMD)"),
    r"(?i:ms?cmh)": ("a thousand standard m3 an hour (kSm3/h)", "a million standard m3 an hour (MMSm3/h)"),
    r"(?i:mnm3)": ("a thousand normal m3 (kNm3)", "a million normal m3 (MMNm3)"),
    r"M[mM]3": ("a thousand m3 (1000 m3, or kSm3 if standard)", "a million m3 (MMSm3 if standard)"),
    r"(?i:km3)": ("a thousand actual m3 (1000 m3)", "a thousand standard m3 (kSm3)"),
    r"(?i:cf)": ("an actual cubic foot (acf)", "a standard cubic foot (scf)"),
    r"(?i:cfh)": ("actual cubic feet an hour (ACFH)", "standard cubic feet an hour (SCFH)"),
    r"(?i:cfd)": ("actual cubic feet a day (ACFD)", "standard cubic feet a day (SCFD)"),
    r"(?i:cmh)": ("actual m3 an hour (Am3/h)", "standard m3 an hour (Sm3/h)"),
    r"(?i:cmd)": ("actual m3 a day (Am3/d)", "standard m3 a day (Sm3/d)"),
    r"(?i:deg|degrees?)": ("degrees Celsius (degC)", "degrees Fahrenheit (degF)"),
    r"Mm": ("a millimetre (mm)", "a thousand kilometres (1000 km)"),
    r"Mt(?!/(?:a|yr|year)\b)": ("a metric tonne (t)", "a million tonnes (MMt)"),
}
