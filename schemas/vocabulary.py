"""The field's words, as headers write them in English. Feeds declare their columns in these terms.

A spelling of several words is written without its spaces: `ac` also stands for `A/C`, and `takeoff` for `Take-off`.
"""

# Each term, with its other spellings.
TERMS = {
    # Things
    "aircraft": "ac acft acrft airplane aeroplane plane helicopter airframe af machine",
    "registration": "reg regn rego regi registr registry regmark registrationmark mark marks tailsign",
    "tail": "",
    "callsign": "",
    "ship": "nose fin",
    "fleet": "subfleet",
    "equipment": "equip eqp eqpt asset functionallocation functionalloc funcloc functloc floc tplnr",
    "operator": "oper opr airline carrier customer cust company aoc client lessee operatedby",
    "engine": "eng engn powerplant motor ecu",
    "part": "parts prt material matl article",
    "component": "comp cmp rotable lru assy",
    "unit": "units core object",
    "item": "",
    "life": "",
    "usage": "utilization utilisation util meter",
    "replacement": "replaced supplied",
    "serial": "ser srl serno slno serialnum",
    "maker": "manufacturer mfr mfg mfgr oem make constructor construction production factory manuf manufact mfgd",
    "model": "mdl variant series subtype rating version submodel",
    "assembly": "",
    "configuration": "config",
    "family": "fam productline masterseries",
    "position": "pos posn psn location loc slot side",
    "ata": "jasc chapter chap chapt ch chp",
    "system": "sys",
    "flight": "flt fl flying flown trip fn",
    "air": "airborne",
    "leg": "sector",
    "legs": "sectors flights departures takeoffs starts",
    "log": "logbook techlog tlb tlp atl etl aml journey logpage logsheet",
    "entry": "record rec case",
    "page": "sheet pg",
    "order": "wo workorder jobcard job notification notif notifictn ro rma po ord ticket",
    "task": "taskcard card mpd routine",
    "check": "",
    "shop": "workshop teardown strip bench",
    "vendor": "repairer mro supplier agency",
    "visit": "sv shopvisit",
    "run": "achieved",
    "llp": "limiter lifelimitedpart firstlimiter",
    "region": "area zone territory theatre rgn continent",
    "station": "stn sta airport apt aerodrome airfield port iata icao ap",
    "origin": "orig adep",
    "destination": "dest ades",
    "store": "stores stock warehouse bin stockroom storeroom",
    "lubricant": "grease oil",
    "alert": "",
    # Events
    "install": "installed installation inst instl instd instal fitted fitment fit mounted mount attached attachment wenton",
    "removal": "removals removed remove rem remd remov rmv rmvl rmvd dismantled dismantling takenoff offwing pulled "
    "unmounted detached cameoff rejected",
    "transaction": "txn trans trx trn movement mvt change changed exchange",
    "repair": "repaired rep overhaul ovh oh restoration pr refurb refurbishment refurbished heavymaintenance "
    "heavymaint performancerestoration",
    "report": "reported rpt rptd raised opened open entered logged written stated writtenup reporting origination "
    "originated",
    "created": "creation",
    "event": "evt occurrence occurred occur occ incident difficulty",
    "defect": "defects def discrepancy disc discrep squawk snag complaint problem fault failure malfunction writeup "
    "wrong nonroutine nrc deficiency gripe failed unserviceable unserviceability trouble",
    "issue": "issued",
    "symptom": "symptoms saw seen observed indication",
    "finding": "rootcause findings found fnd discovered evaluation investigation diagnosis diagnostic discovery "
    "analysis failuremode observation",
    "inspection": "insp",
    "result": "results outcome verdict ruling conclusion",
    "action": "actions act actn activity workscope disposition",
    "corrective": "corr correction rectification rectified rectify rect resolution fix remedy fixed signoff clearance closeout "
    "repairaction solution closingaction answer response",
    "work": "works",
    "done": "taken performed accomplished completed completion carriedout compliance accomplishment did",
    "confirmed": "confirm conf confirmation verified justified duplicated reproduced validated genuine real",
    "nff": "nofaultfound nofailurefound nodefectfound notroublefound ntf couldnotduplicate cnd",
    "induced": "misuse mishandling abuse caused inflicted",
    "human": "",
    "damage": "",
    "borrowed": "borrow loan loaned loaner rental",
    "deferred": "deferral deferrals deferment defer carriedforward dfrl dmi hil cf holditem ddl",
    "extended": "extension extensions extend ext extn rie",
    "expiry": "expire expires expiration deadline",
    "restriction": "restricted restrictions limitation opslimits",
    "interruption": "disruption impact consequence effect oi",
    "operational": "operation operations operating ops op",
    "chargeable": "accountable controllable",
    "delay": "dly delayed delays late",
    "cancelled": "canceled cancel cancellation cnx cxl canx cnl",
    "diverted": "diversion divert div",
    "turnback": "atb iftb airturnback airreturn",
    "gatereturn": "rtg returntogate rampreturn groundturnback gtb returntostand",
    "rto": "rejectedtakeoff abortedtakeoff",
    "goaround": "",
    "shutdown": "ifsd inflightshutdown",
    "etops": "edto",
    "takeoff": "tkof",
    "wheelsoff": "wheelsup liftoff atot",
    "wheelson": "wheelsdown touchdown tdwn aldt",
    "landing": "ldg lndg land landed",
    "departure": "dep dept depart",
    "arrival": "arr arrived",
    "delivery": "delivered deliv dlv handover",
    "built": "build manufacture manufactured firstflight rollout exfactory",
    "join": "joined joining acquired acquisition phasein inservice inoperation bought purchase purchased intofleet "
    "onfleet opening leasestart leasecommencement acq activefrom commissioned enrollment enrolment baseline "
    "enteredfleet transfer takeover takenover init initial starting acceptance",
    "added": "",
    "assigned": "",
    "eis": "entryintoservice",
    "retired": "retirement exit phaseout withdrawn redelivery redelivered disposal sold outofservice wfu leaseend "
    "deregistered leasereturn returnedtolessor decommissioned offfleet leave",
    "induction": "inducted input",
    "sent": "shipped dispatched despatched dispatch shipment shipping snt",
    "received": "receipt rcvd recd recvd reception bookedin incoming dock rcv",
    "start": "started begin began validfrom",
    "end": "ended finish ending until validto",
    "release": "released",
    "reading": "measurement counter",
    "revised": "updated",
    "effective": "implemented",
    "deleted": "delete void voided delflag delind",
    # Quantities
    "hours": "hour hrs hr h",
    "minutes": "minute mins min",
    "time": "tm length",
    "hhmm": "hhhmm hh mm hhmmss seconds secs tenths decimal dec",
    "cycles": "cycle cyc cycs cy cyl cyclic",
    "landings": "ldgs lndgs",
    "months": "mo mths",
    "days": "",
    "date": "dt dte dat datetime timestamp",
    "day": "today",
    "annual": "annually annum yearly",
    "month": "mth period mon yearmonth",
    "total": "tot ttl cumulative cum accumulated accum carriedfwd lifetime runningtotal ltd progressive",
    "daily": "monthly difference diff increment sumof",
    "age": "ageing aging",
    "count": "numberof noof cnt nb",
    "quantity": "qty",
    "cost": "costs price",
    "limit": "lim hardlife lmt",
    "remaining": "remain left togo torun residual balance stub",
    "interval": "",
    # What a cell is
    "number": "no nr num nbr numbers id ident identifier ref reference barcode designator seq sequence index",
    "code": "cd",
    "type": "typ kind class classification nature mode",
    "category": "cat",
    "status": "state condition cond situation whereabouts",
    "flag": "flg ind indicator yn",
    "description": "desc descr descrip dscr details detail narrative summary sdesc ldesc maktx explanation",
    "text": "txt shorttext longtext",
    "name": "nomenclature noun designation keyword",
    "title": "",
    "remarks": "remark comment comments notes note observations",
    "reason": "rsn cause why",
    "source": "src",
    "phase": "stage",
    "scheduled": "schedule sched sch schd",
    "unscheduled": "unsched unsch unschd uns unplanned premature",
    "planned": "plan",
    "maintenance": "maint mx mtce mntc",
    "pilot": "crew captain",
    "technical": "tech engineering",
    # Since when, and at what moment
    "since": "snc after between",
    "new": "",
    "last": "latest",
    "atremoval": "whenremoved atrem atrmv atrmvl",
    "atinstall": "atinstallation atinst atfit atfitment",
    "onwing": "",
    "utc": "gmt zulu z",
    "local": "lcl lt",
    **dict.fromkeys(("on", "off", "in", "out", "up", "down", "at", "by", "from", "to", "during"), ""),
}

# Short forms that stand for several terms.
SHORT_FORMS = {
    "pn pnr pno mpn matnr mapar np": "part number",
    "sn snr sno sernr serge ns": "serial number",
    "esn": "engine serial number",
    "msn cn": "aircraft maker serial number",
    "fh fhrs timeinservice": "flight hours",
    "fc": "flight cycles",
    "efh": "engine flight hours",
    "efc": "engine flight cycles",
    "tsn ttsn etsn": "time since new",
    "csn tcsn ecsn": "cycles since new",
    "lsn": "landings since new",
    "tsi tsf tbi timeinstalled": "time since install",
    "csi csf cbi cyclesinstalled": "cycles since install",
    "hoursinstalled": "hours since install",
    "tsr tso tsoh tslr tspr tslpr tsmoh": "time since repair",
    "csr cso csoh cslr cspr cslpr csmoh": "cycles since repair",
    "tslsv tssv tslv tsv etsv hslsv": "time since last visit",
    "cslsv cssv cslv csv ecsv": "cycles since last visit",
    "slsv slv": "since last visit",
    "tow": "time onwing",
    "cow": "cycles onwing",
    "ri ir": "install removal",
    "su us": "scheduled unscheduled",
    "tt": "total time",
    "tc": "total cycles",
    "tfh ttis": "total flight hours",
    "tfc": "total flight cycles",
    "tah ttaf aftt": "total aircraft hours",
    "tac tcaf": "total aircraft cycles",
    "dof": "flight date",
    "doi": "install date",
    "dom": "built date",
    "deldate": "delivery date",
    "pm": "pilot maintenance",
    "atd": "departure time",
    "rfr": "reason removal",
    "cid": "human induced damage",
    "qpa": "quantity aircraft",
    "mel mmel cdl nef": "deferred mel",
    "pirep": "pilot defect",
    "marep": "maintenance defect",
    "reporter originator": "report by",
    "uer": "unscheduled engine removal",
    "airswitch": "flight hours",
    "bf broughtforward": "brought",
    "prev prior": "previous",
    "asat": "asof",
    "std": "scheduled departure time",
    "duration dur": "time hours",
    # ATA Spec 2000's names for its fields
    "ain": "aircraft maker serial number",
    "amc": "aircraft model",
    "dct": "defect text",
    "dtm": "delay minutes",
    "ffc": "defect confirmed",
    "ffi": "defect induced",
    "mrd": "received date",
    "iod": "event date",
    "mnt": "corrective action",
    "rmt": "removal reason",
    "tty rtc": "removal type",
    # SAP's
    "eqktx": "equipment description",
    "qmdat": "order date",
    "qmnum": "order number",
    "qmtxt": "order text",
    "typbz": "model",
}

# They say nothing of which column it is.
FILLERS = "of the for per is was it or and as this what when current curr actual value qt zz delta bool primary"

# Words of columns that no feed has. A header with one is not even proposed, unless a column declares it.
OTHER_TERMS = (
    "block blk hobbs tach taxi apu due next previous former old ex expected estimated est anticipated forecast "
    "projected target average avg max maximum close closed closing closure cleared resolved returned return expiry "
    "warranty nha parent higher owner lessor mechanic engineer inspector signed user fuel pax seats egt margin mtow "
    "contract extract export modified section mod brought night training ferry invoice quote ratio rate etd eta ytd "
    "requested mean asof cancellations program programme revenue man labour labor employee ground budget mtd downtime calibration"
)
# These say whose figure or number it is, or of when. They are never passed over, as a word that is merely unusual is.
WEIGHTY_TERMS = (
    "aircraft engine part component order task check fleet station position planned scheduled unscheduled since new last "
    "total limit remaining interval atremoval atinstall by cost count quantity replacement days months ship log page vendor"
)
# These alone say only what kind of value a column has.
GENERAL_TERMS = (
    "date day time hours minutes cycles number code type category text description name status flag on off in out"
)
# No column is read by these. They head columns that say who, where or how urgent, and nothing of what a row means.
LABELS = (
    "base hangar bay dock gate stand line shift team trade skill department dept workcenter workcentre site city country "
    "facility plant technician certifier author signature stamp initials planner supervisor priority urgency severity "
    "currency uom box rack shelf batch lot colour color weather season weekday quarter year week route rii cabin "
    "customs ownership owned leased lease pool exchange billable paid insurance project account critical criticality "
    "essentiality repeat recurring chronic reportable sdr mor attachment photo printed scanned reviewed approved "
    "mutator creator editor unnamed column extra misc other memo info"
)
# As a status, each of these leaves a record standing.
STAGES_OF_PAPERWORK = (
    "open opened o closed c cl clsd close complete completed done cleared rectified resolved fixed deferred def d mel "
    "pending inprogress inwork wip new signed signedoff approved released posted final verified reviewed active valid "
    "monitoring monitor carriedforward transferred archived actual flown landed arrived received quoted shipped "
    "returned invoiced repaired overhauled modified inspected tested"
)
# As a header, each of these asks whether its row counts at all.
VOIDING_WORDS = (
    "superseded obsolete duplicate reversed reversal erased annulled invalid valid inactive ignore ignored exclude excluded "
    "dummy draft simulated struck retracted revoked discarded"
)
