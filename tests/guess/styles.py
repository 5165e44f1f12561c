"""Naming styles that the guesser was built against. A model wrote them; none is a real site's."""

from tests.guess.naming import Style

_ENGLISH_OTHERS = """Cartridge filter DP|Prefilter differential pressure; HP pump suction pressure|
    Pressure before pump; HP pump speed|VFD frequency; Feed pH|Permeate pH; Product tank level;
    Permeate flow total|Permeate totaliser; Permeate flow setpoint|Permeate flow SP;
    Motor winding temperature|Pump bearing temp; Antiscalant flow|Acid dosing flow"""
_SHORT_OTHERS = """CF DP|CART DP; HPP SUCT PRESS|LP FEED PRESS; HPP SPD|VFD HZ; FD PH; TK LVL;
    PERM FLOW TOT|PERM TOTAL; PERM FLOW SP; MTR TEMP|BRG TEMP; AS FLOW|CHEM FLOW"""
_ISA = "PT|PIT|PI; FT|FIT|FI; AIT|CT|CIT|AT; PDT|PDIT|DPT; TT|TIT; RY|FFY"
_ISA_OTHERS = "PDT|PDIT; PT|PIT; SC|SI; AIT|AT; LT|LIT; FQI|FQ; FIC SP; TE|TT; FT|FIT"

STYLES = [
    Style(
        "English",
        "{t} {n} {s} {q}|{t} {q} {n} {s}|{n} {s} {q} {t}",
        "Train {i}|RO {a}|Skid {ii}|RO{i}|Unit #{i}|RO Train {a}",
        "Stage {n}|<1st,2nd,3rd> Stage|<First,Second,Third> stage|Array {n}",
        "Feed|Inlet|Feedwater|Membrane feed; Permeate|Product; Concentrate|Brine|Reject",
        """Pressure; Flow|Flow rate|Flowrate; Conductivity|EC;
        Differential pressure|Pressure drop|Delta P|ΔP; Feed temperature|Temperature|Water temp;
        Recovery""",
        _ENGLISH_OTHERS,
        "||Interstage {n}-{m}",
        " | |_",
        "as is|as is|lower|upper",
    ),
    Style(
        "Spanish",
        "{t} {q} {s} {n}|{q} {s} {n} {t}",
        "Bastidor {i}|Tren {a}|Línea {i}|OI{i}|Rack {ii}",
        "etapa {n}|<1ª,2ª,3ª> etapa|<primera,segunda,tercera> etapa",
        """de alimentación|entrada|aporte; de permeado|producto|agua producto;
        de rechazo|salmuera|concentrado""",
        """Presión; Caudal|Flujo; Conductividad; Presión diferencial|Pérdida de carga|
        Caída de presión; Temperatura|Temperatura del agua; Conversión|Recuperación""",
        """Presión diferencial filtros de cartucho; Presión aspiración bomba; Frecuencia variador;
        pH de entrada; Nivel depósito; Volumen acumulado permeado|Totalizador permeado;
        Consigna caudal permeado; Temperatura motor|Temperatura cojinete; Caudal antiincrustante""",
        "||entre etapas {n} y {m}",
        " | |_",
        "as is|as is|upper",
    ),
    Style(
        "Portuguese",
        "{t} {q} {s} {n}|{q} {s} {n} {t}",
        "Trem {i}|Skid {a}|Linha {i}|OR{i}|Osmose {ii}",
        "estágio {n}|<1º,2º,3º> estágio|<primeiro,segundo,terceiro> estágio",
        "de alimentação|entrada; do permeado|produto; do rejeito|concentrado",
        """Pressão; Vazão|Caudal; Condutividade; Pressão diferencial|Perda de carga;
        Temperatura; Recuperação""",
        """Perda de carga filtro cartucho; Pressão sucção bomba; Rotação bomba; pH; Nível tanque;
        Totalizador permeado; Setpoint vazão permeado; Temperatura mancal;
        Vazão anti-incrustante""",
        "||entre estágios {n}-{m}",
        " | |_",
        "as is|as is|upper",
    ),
    Style(
        "French",
        "{t} {q} {s} {n}|{q} {s} {n} {t}",
        "Ligne {i}|File {a}|Osmoseur {i}|OI {i}|Train {ii}",
        "étage {n}|<1er,2ème,3ème> étage|<premier,deuxième,troisième> étage",
        "d'alimentation|entrée|eau brute; perméat|eau osmosée; concentrat|rejet|saumure",
        """Pression; Débit; Conductivité; Perte de charge|Pression différentielle|Delta P;
        Température|Température de l'eau; Taux de conversion|Rendement""",
        """Perte de charge préfiltre; Pression aspiration pompe HP; Vitesse pompe; pH; Niveau bâche;
        Compteur perméat|Cumul débit perméat; Consigne débit perméat; Température palier;
        Débit séquestrant|Débit antitartre""",
        "||inter-étage {n}-{m}",
        " | |_",
        "as is|as is|upper",
    ),
    Style(
        "Italian",
        "{t} {q} {s} {n}|{q} {s} {n} {t}",
        "Linea {i}|Treno {a}|Osmosi {i}|Skid {i}",
        "stadio {n}|<1°,2°,3°> stadio|<I,II,III> stadio",
        "alimento|ingresso|di alimentazione; permeato|prodotto; concentrato|scarto|salamoia",
        """Pressione; Portata; Conducibilità|Conduttività; Perdita di carico|
        Pressione differenziale; Temperatura; Recupero""",
        """Perdita di carico filtri; Pressione aspirazione pompa; Velocità pompa; pH;
        Livello vasca; Totalizzatore permeato; Set portata permeato; Temperatura cuscinetto;
        Portata antincrostante""",
        "||interstadio {n}-{m}",
        " | |_",
        "as is|as is|upper",
    ),
    Style(
        "German",
        "{t} {n} {s}{q}|{t} {q} {s} {n}|{s}{q} {n} {t}",
        "Straße {i}|UO {i}|Anlage {a}|Block {i}|UO-Linie {i}",
        "Stufe {n}|<1.,2.,3.> Stufe",
        "Zulauf|Speisewasser|Eingangs|Rohwasser; Permeat|Reinwasser; Konzentrat|Retentat",
        """druck; durchfluss|menge|volumenstrom; leitfähigkeit|leitwert;
        Differenzdruck|Druckverlust; Temperatur|Wassertemperatur; Ausbeute""",
        """Differenzdruck Feinfilter; Pumpenvordruck|Saugdruck HD-Pumpe; Drehzahl; pH-Wert;
        Füllstand; Permeatzähler|Permeatmenge Summe; Sollwert Permeatmenge; Lagertemperatur;
        Dosiermenge Antiscalant""",
        "||Zwischenstufe{n}",
        " | |_",
    ),
    Style(
        "Dutch",
        "{t} {n} {s}{q}|{t} {q} {s} {n}",
        "Straat {i}|RO {i}|Stack {a}|Lijn {i}",
        "trap {n}|<1e,2e,3e> trap",
        "voedings|voeding|toevoer; permeaat|product; concentraat|brijn",
        """druk; debiet|flow; geleidbaarheid|EGV; drukval|drukverschil|verschildruk; temperatuur;
        recovery|opbrengst""",
        """drukval kaarsenfilter; zuigdruk pomp; toerental; pH; niveau reinwaterkelder;
        tellerstand permeaat; setpoint permeaatdebiet; motortemperatuur; doseerdebiet""",
        "",
        " | |_",
    ),
    Style(
        "Abbreviations",
        "{t} {n} {s} {q}|{t} {q} {s} {n}|WTP {t} {n} {s} {q} PV",
        "RO{i}|RO{ii}|TR{a}|T{i}|RO {a}|U{i}",
        "S{n}|STG{n}|ST{n}|<1ST,2ND,3RD> STG",
        "FD|FEED|IN; PERM|PRM|PROD; CONC|REJ|BRN",
        """PRESS|PRS|P|PRES; FLOW|FLW|Q|F; COND|CND|EC; DP|DIFF PRESS|DELP; TEMP|TMP|FD TEMP;
        REC|RCVY""",
        _SHORT_OTHERS,
        "||INT{n}|IS{n}",
        "_|_|-|.",
        "as is|as is|lower",
    ),
    Style(
        "Symbols",
        "{t} {n} {q}{s}|{t} {q} {s} {n}|{t} {q}{s} {n}",
        "RO{i}|R{i}|RO{a}",
        "S{n}|st{n}",
        "f|feed; p|perm; c|conc|r|b",
        "P; Q|F; C|EC|K; dP; T|Tf; Y|Rec",
        "dPcf; Psuc; N; pH; L; Vp; Qp sp; Tmot; Qdos",
        "",
        "_",
        "as is|as is|upper",
    ),
    Style(
        "Dotted paths",
        "Plant.{t}.{n}.{s}.{q}|Site1/{t}/{n}/{s}{q}|PLC1.{t}.{n}{s}{q}.Value|NWTP:{t}:{n}:{s}.{q}",
        "RO{i}|Train{a}|Skid{ii}|ROTrain{i}",
        "Stage{n}|Stg{n}",
        "Feed|Inlet; Permeate|Perm|Product; Concentrate|Conc|Reject",
        """Pressure|Press; Flow; Conductivity|Cond; DiffPressure|DP|DeltaP; Temperature|Temp;
        Recovery""",
        """CartridgeFilter.DP; HPPump.SuctionPressure; HPPump.Speed; Feed.pH; Tank.Level;
        Permeate.FlowTotal; Permeate.Flow.SP; HPPump.MotorTemp; Antiscalant.Flow""",
        "||Interstage{n}",
        "",
    ),
    Style(
        "Instrument tags with words",
        "{q}-{i}{loop} {n} {s}|{t} {q}{loop} {n} {s}|{n} {s} {q}-{i}{loop}",
        "RO{i}|RO-{a}",
        "Stage {n}|STG{n}",
        "Feed; Permeate|Perm; Concentrate|Reject",
        _ISA,
        """Filter PDT; Suction PT; Pump SI; pH AIT; Tank LT; Permeate FQI; Permeate FIC SP;
        Motor TT; Dosing FT""",
        "",
        " |_",
    ),
    Style(
        "Bare instrument tags",
        "{q}-{i}{loop}|{q}_4{loop}{a}.PV|{t}-{q}-1{loop}|{i}0-{q}-0{loop}|{q}{ii}{loop}",
        "RO{i}",
        "",
        ";;",
        _ISA,
        _ISA_OTHERS,
        "",
        "_",
    ),
]
