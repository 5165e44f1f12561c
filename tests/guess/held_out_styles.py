"""Naming styles that a model wrote last. Fit nothing to them: they measure how the guesser fares
with what it has not met."""

from tests.guess.naming import Style

HELD_OUT_STYLES = [
    Style(
        "Maker's normalisation sheet",
        "{t} {n} {s} {q}|{q} - {s} {n} {t}|{t}: {s} {n} {q}",
        "RO-{i}|Train #{i}|Skid {a}|Trn-{ii}",
        "Stage-{n}|<I,II,III> Stage|<1st,2nd,3rd>-stage|(Stage {n})",
        "RO Feed|Feed Water|RO Inlet; Permeate Water|RO Product|Perm.; Conc.|RO Reject|Brine Water",
        """Pressure|Press; Flow|Flow Rate; Conductivity|Elec. Conductivity;
        Pressure Differential|Delta-P|Membrane DP; Feed Temp.|Operating Temperature;
        System Recovery|Recovery Rate""",
        """Cartridge Pressure Drop|MMF Delta-P; Low Pressure Pump Discharge|CF Outlet Pressure;
        HPP Hz; Feed pH Value; CIP Tank Level; Daily Production|Cumulative Product;
        Design Permeate Flow; Ambient Temperature|CIP Temperature; SMBS Dose Rate""",
        "|Inter-Stage {n}|Stage {n}/{m} Interstage",
    ),
    Style(
        "Ignition paths",
        "[default]Lakeside/{t}/{n}/{s}/{q}|Salt River WTP/Membranes/{t}/{n} {s} {q}/EU",
        "RO {i}|Train {ii}|Rack{a}",
        "Stage {n}|S{n}",
        "Feed|Influent; Permeate|Finished; Concentrate|Retentate",
        "Pressure; Flow|FlowRate; Conductivity; DifferentialPressure|PressureLoss; Temp; Recovery",
        """Strainer DP; Feed Pump Suction; Feed Pump Speed; Feed pH; Sump Level; Flow Today;
        Permeate Flow Target; VFD Heatsink Temp; Threshold Inhibitor Flow""",
    ),
    Style(
        "Database columns",
        "{t} {n} {s} {q}|avg {q} {s} {n} {t}|{t} {q} {n} {s} val",
        "ro{i}|train{ii}|rack {a}|skid{i}",
        "stage{n}|stg {n}|s{n}",
        "feed|inlet|in; permeate|perm|product; reject|brine|concentrate",
        "pressure|press|p; flow|flowrate|q; conductivity|cond|ec; dp|delta p|pdiff; temp; recovery",
        """prefilter dp; pump inlet pressure; pump freq; ph; tank lvl; perm flow cumulative;
        perm flow setpt; enclosure temp|pump temp; antiscalant flow""",
        "|interstage{n}",
        "_",
    ),
    Style(
        "Instrument tags with descriptions",
        "{t} {n} {s} {q}-{i}2{loop}|3{i}-{q}-{loop}0 {s} {n}|{q}{i}{loop}A {t} {n} {s}",
        "RO TRAIN {i}|SKID {a}",
        "STAGE {n}|<1ST,2ND,3RD> STAGE",
        "FEED|MEMBRANE INLET; PERMEATE|PRODUCT; CONCENTRATE|BRINE OUTLET",
        "PIT|PT|PIRA; FIT|FE|FIR; CIT|AE|CE; PDIT|PDI|DPIT; TIT|TE; RECOVERY FY",
        """CARTRIDGE FILTER PDIT; HP PUMP SUCTION PIT; HP PUMP ST; FEED PH AIT; DAY TANK LIT;
        PERMEATE FQIT; PERMEATE FIC SETPOINT; PUMP BEARING TE; SCALE INHIBITOR FIT""",
    ),
    Style(
        "Latin American",
        "{q} {s} {n} {t}|{t} - {q} {s} {n}",
        "Tren {i}|Osmosis {i}|Equipo {a}|Unidad N°{i}",
        "Etapa {n}|<1ra,2da,3ra> Etapa|Arreglo {n}|Banco {n}",
        """Alimentación|de Ingreso|Agua Cruda; Permeado|Agua Producto|Agua Desalada;
        Rechazo|Descarte""",
        """Presión|Presión de; Flujo|Caudal de; Conductividad|Conductividad Eléctrica;
        Diferencial de Presión|Delta de Presión; Temperatura; % Recuperación|Recobro""",
        """Diferencial Filtro Pulidor; Presión Succión; Velocidad Bomba; pH; Nivel Estanque|
        Nivel Cisterna; Producción Acumulada; Flujo Objetivo Permeado; Temperatura Tablero;
        Flujo Químico""",
        "|Intermedia {n}",
        " |_",
        "as is|upper",
    ),
    Style(
        "Brazilian",
        "{q} {s} {n} {t}|{t} - {q} {s} {n}",
        "Osmose Reversa {i}|Conjunto {a}|Skid {ii}",
        "{n}° Estágio|Estágio {n}",
        "Entrada Membranas|Alimentação; Permeado|Água Permeada; Rejeito|Saída Concentrado",
        """Pressão; Vazão|Fluxo; Condutividade|Cond. Elétrica; Delta P|Queda de Pressão; Temp;
        Recuperação""",
        """Delta P Pré-Filtro; Pressão Entrada Bomba; Frequência Bomba; pH; Nível Cisterna;
        Volume Produzido; Meta Vazão Permeado; Temp Painel; Vazão Dosadora""",
        "",
        " |_",
    ),
    Style(
        "French supervision",
        "{t} {q} {s} {n}|MES {q} {s} {n} {t}",
        "Osmose {i}|Rack {a}|Unité {i}",
        "Etage {n}|ETG{n}",
        "Entrée OI|Eau d'appoint|Alim; Sortie perméat|Production; Sortie concentrat|Rejets",
        """Pression; Débit|Débit instantané; Conductivité; DP|Différence de pression; Temp;
        Conversion""",
        """Colmatage filtre; Pression gavage pompe; Vitesse PHP; pH; Niveau cuve; Volume produit;
        Débit demandé perméat; Temp armoire; Débit réactif""",
        "",
        " |_",
        "as is|upper",
    ),
    Style(
        "Italian supervision",
        "{t} {q} {s} {n}|{q} {s} {n} {t}",
        "Osmosi inversa {i}|Gruppo {a}|Unità {i}",
        "{n}° stadio|Stadio {n}",
        """ingresso membrane|acqua in ingresso; uscita permeato|acqua osmotizzata;
        uscita concentrato""",
        """Pressione; Portata|Portata istantanea; Conducibilità|Conducibilità elettrica;
        Delta P|Differenziale di pressione; Temperatura acqua; Fattore di recupero""",
        """Delta P prefiltro; Pressione ingresso pompa; Frequenza inverter; pH; Livello cisterna;
        Volume prodotto; Portata richiesta permeato; Temperatura olio; Portata reagente""",
        "",
        " |_",
    ),
    Style(
        "German control system",
        "{t} {n} {q} {s}|{t} {n} {s}-{q}",
        "Umkehrosmose {i}|UOA{i}|Rack {i}|Strang {a}",
        "{n}. Stufe|Stufe{n}",
        "Eintritt|Feed|Rohwasser; Permeat|Produktwasser; Konzentrat|Abschlämmung",
        """Druck|Betriebsdruck; Durchfluss|Durchflussmenge|Mengenmessung; Leitfähigkeit|el. LF;
        Druckdifferenz|Druckabfall; Temperatur; Ausbeute|Wirkungsgrad""",
        """Druckdifferenz Kiesfilter; Vordruck Pumpe; Pumpendrehzahl; pH; Pegel Vorlage;
        Tagesmenge Permeat; Durchfluss Permeat Soll; Raumtemperatur; Durchfluss Natronlauge""",
        "",
        " |_",
    ),
    Style(
        "Dutch control system",
        "{t} {n} {q} {s}|{t} {s} {q} {n}",
        "RO-straat {i}|Unit {a}|Membraanstraat {i}",
        "trap {n}|stage {n}",
        "voedingswater|influent|ingaand; permeaat|productwater; concentraat|spui",
        "druk; debiet|volumestroom; geleiding|EC; drukverschil|delta P; watertemperatuur; recovery",
        """drukverschil voorfilter; voordruk; frequentie pomp; zuurgraad; niveau buffer;
        dagtotaal permeaat; gewenst debiet permeaat; lagertemperatuur; debiet antiscalant""",
        "",
        " |_",
    ),
]
