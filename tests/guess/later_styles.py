"""More styles that the guesser was built against, with clipped and local words."""

from tests.guess.naming import Style

LATER_STYLES = [
    Style(
        "Operator's log",
        "{t} {n} {s} {q}|{s} {q}, {n} {t}|{t} - {n} {s} {q}",
        "Bank {a}|RO No. {i}|Machine {i}|System {i}|RO unit {a}",
        "Stg. {n}|<Primary,Secondary,Tertiary>|Bank no. {n}|<1st,2nd,3rd> array",
        "Supply|Raw|RO in|Influent; Filtrate|Pure water|Fresh water|Effluent; Waste|Blowdown|Drain",
        """Press.|Gauge|Pressure reading; Rate|Flow meter|Flow; Cond.|Sp. Cond.|Salinity;
        Diff. Press.|Headloss|Press. diff.; Temp.|Water temperature; % Recovery|Yield""",
        """Bag filter diff. press.|5 micron DP; Pre-pump press.|Boost inlet press.; Drive %; pH;
        Clearwell ft; Product meter reading; Desired product flow; Stator temp.|Outdoor temp.;
        Inhibitor feed rate|Scale inhibitor flow""",
        "||Mid {n}",
    ),
    Style(
        "Named trains",
        "{t} {n} {s} {q}|{q} {s} {n} {t}",
        "{name}|{name} RO|RO {name}",
        "Stage {n}|St {n}",
        "Feed|Inlet; Permeate; Concentrate|Brine",
        "Pressure; Flow; Conductivity; DP; Temperature; Recovery",
        """Guard filter DP; Transfer pump pressure; Pump speed; pH; Break tank level;
        Permeate volume; Permeate flow demand; Thrust bearing temperature; Coagulant flow""",
        "",
        " |_",
    ),
    Style(
        "PLC variables",
        "{t} {n} {s} {q} Scaled|AI {t} {n} {s} {q}|DB10. {t} {n} {s} {q}|r {t} {n} {s} {q}",
        "Ro{i}|Trn{i}|Sk{i}|Mem{a}",
        "Stg{n}|Sg{n}|Bk{n}",
        "Fd|Inl|Feed; Prmt|Pmt|Perm; Cnct|Rjct|Con|Brine",
        "Prs|Psr|Press; Flw|Flo|Rate; Cnd|Cdy|Cond; Dp|DifPrs|PrsDrp; Tmp|Temp; Rcv|Recov",
        """FltDp|FltrDifPrs; PmpInPrs|PmpSucPrs; PmpSpd; Ph; TnkLvl; PermFlwAcc|PermTtl;
        PermFlwStpt|PermFlwRef; MtrTmp|PmpTmp; AsclFlw|ChmFlw""",
        "",
        "|_",
    ),
    Style(
        "PI tags",
        "\\\\PISRV\\DESAL.{t}.{n}.{q}.{s}.PV|WRF:{t}:{q}{loop}:{n}:{s}|U7{i}.{q}.{s}.{n}.MEAS",
        "RO-{ii}|MT{i}|ROS{a}",
        "STG{n}|{n}STG|A{n}",
        "FEED|INF|FW; PERM|PW|PRD; CONC|RJ|BR",
        "PI|PRESS; FI|FLOW; CI|AI|COND; PDI|DP; TI|TEMP; RECOV",
        "PDI.CFLT; PI.SUCT; SI.HPP; AI.PH; LI.TK; FQ.PERM; FC.PERM.SP; TI.MOTOR; FI.ANTISC",
        "",
        "",
    ),
    Style(
        "KKS and loop numbers",
        "{i}0GCF10{q}0{loop}|{i}0GCF {q}0{loop} {n} {s}|=A{i}+UO-{q}{loop} {s} {n}",
        "",
        "Stufe {n}|St.{n}",
        "Zul.|Feed; Perm.; Konz.",
        "CP; CF; CQ; CPD; CT; FU",
        "CPD Filter; CP Saugseite; CS; CQ pH; CL; CF Summe; CF Soll; CT Motor; CF Dos.",
    ),
    Style(
        "Spanish, clipped",
        "{t} {q} {s} {n}|{q} {s} {n} {t}",
        "B{i}|Bast. {i}|Módulo {a}|Planta {i}",
        "E{n}|Et. {n}|{n}ª et.|fase {n}",
        "alim.|ent. membranas|agua bruta; perm.|agua tratada|agua osmotizada; rech.|desecho|conc.",
        "Pres.|P.; Q|Caud.|Gasto; Cond.|CE; Dif. presión|PD|Salto de presión; Tª|Temp.; Conv.",
        """PD microfiltros|Dif. presión F. arena; Pres. asp. BAP|Pres. baja; Vel. BAP; pH;
        Niv. aljibe; Contador perm.; SP caud. perm.; Temp. rod. BAP|Tª devanados;
        Caud. dispersante|Q hipoclorito""",
        "",
        " |_",
        "as is|upper",
    ),
    Style(
        "Portuguese, clipped",
        "{t} {q} {s} {n}|{q} {s} {n} {t}",
        "Módulo {i}|Banco {a}|UOR-{ii}|Cadeia {i}",
        "{n}º est.|Est. {n}|arranjo {n}",
        "alim.|afluente|água bruta; perm.|água tratada|água dessalinizada; rej.|descarte|conc.",
        "Press.|Pressão de; Vaz.|Vazão de|Débito; Condut.; Dif. de pressão|ΔP; Temp.; Recup.",
        """ΔP filtros de areia; Press. antes da bomba; Freq. inversor; pH; Nível reservatório;
        Hidrômetro perm.; Vaz. desejada perm.; Temp. enrolamento; Vaz. metabissulfito""",
        "",
        " |_",
        "as is|lower",
    ),
    Style(
        "French, clipped",
        "{t} {q} {s} {n}|{q} {s} {n} {t}",
        "Bloc {i}|Skid n°{i}|Tranche {a}|OSM{i}",
        "ét. {n}|E{n}|{n}e étage",
        "alim.|gavage|amont membranes; eau traitée|perm.|eau produite; conc.|éluat|rétentat",
        "Press.|P; Déb.|Q; Conduct.|Cdté; PdC|Écart de pression|ΔP; T°|Temp. eau; Tx conversion",
        """PdC filtre à sable|ΔP microfiltration; P amont pompe; Fréq. variateur; pH;
        Niv. réservoir;
        Index perm.; Csg déb. perm.; T° enroulement|T° extérieure; Déb. bisulfite|Q javel""",
        "",
        " |_",
        "as is|upper",
    ),
    Style(
        "Italian, clipped",
        "{t} {q} {s} {n}|{q} {s} {n} {t}",
        "Modulo {i}|Impianto {a}|L{i}|Banco {i}",
        "{n}° st.|St. {n}|<primo,secondo,terzo> stadio",
        """alim.|in membrane|acqua grezza; perm.|acqua trattata|acqua dissalata;
        conc.|rigetto|spurgo""",
        "Press.|P; Port.|Q; Conduc.|Cond.; Diff. press.|ΔP|Caduta di pressione; Temp.; Rec.",
        """ΔP microfiltro; Press. monte pompa; Giri pompa; pH; Liv. accumulo; Contatore perm.;
        Rif. port. perm.; Temp. avvolgimenti|Temp. quadro; Port. ipoclorito""",
        "",
        " |_",
    ),
    Style(
        "German and Dutch, clipped",
        "{t} {q} {s} {n}|{t} {n} {s} {q}",
        "Str. {i}|Modul {i}|RO-Anlage {i}|Skid {a}|Installatie {i}",
        "{n}. St.|Bank {n}|Stufe {n}|{n}e trap",
        """Zul.|vor Membran|Weichwasser|voed.; Perm.|Filtrat|Diluat|schoon water;
        Konz.|Abwasser|nach Membran|conc.""",
        """Dr.|Druck|druk; Durchfl.|Vol.-Strom|deb.; LF|Leitf.|geleidb.; Diff.-Druck|dP|drukverlies;
        Temp.; Ausb.|WCF""",
        """dP Schutzfilter|dP zakkenfilter; Druck vor Pumpe|druk voor pomp; FU Frequenz; pH;
        Niveau Behälter; Wasseruhr Perm.; Vorgabe Durchfl. Perm.; Temp. Schaltschrank|Temp. buiten;
        Durchfl. Härtestabilisator""",
        "",
        " |_",
    ),
]
