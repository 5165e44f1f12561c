"""The words of headings, in English, Spanish, Portuguese, French, Italian, German and Dutch.

All are in lower case without accents. An underscore joins the words of a phrase. Words may also be
run together, as in "Permeatdruck" or "FEEDFLOW".
"""

_WORDS = {
    # Quantities
    "pressure": """pressure pressures press pres prs pr psr presion pressao pression pressione
        druck druk pt pit pi pic pir presiones pressioni drucke prss pg dr""",
    "drop": """dp delta_p deltap d_p differential diff dif delta drop pressure_drop pressure_loss
        head_loss pdt pdit pdi dpt dpit dpi diferencial caida queda perdida_de_carga perda_de_carga
        perte_de_charge pertes_de_charge differentielle differentiel chute differenziale caduta
        perdita_di_carico perdite_di_carico differenz verlust abfall verschil drukval difference
        diferencia diferenca differenza delp del_p dlt_p press_drop press_loss press_diff pd
        dif_pres loss perdida perda perte perdita ecart salto headloss verlies pdc""",
    "npd": "npd ndp_drop",
    "flow": """flow flows flowrate flw flo fl caudal caud flujo gasto vazao fluxo debit portata
        flusso durchfluss durchfluß fluss volumenstrom menge strom debiet stroom ft fit fi fic fir
        fe durchsatz capaciteit caudalimetro debitmetre throughput deb port vol_strom""",
    "conductivity": """conductivity conductance cond cnd condy conduct ec conductividad
        condutividade conductivite conducibilita conduttivita leitfahigkeit leitfaehigkeit leitwert
        leitf lf geleidbaarheid geleiding geleidingsvermogen egv ct cit ci ce conduc conductiv cdt
        cndct conductivimetro geleidend elf sp_cond spcond specific_conductance
        specific_conductivity spec_cond cdte""",
    "tds": "tds dissolved_solids salinity sdt",
    "ph": "ph",
    "analyser": "ait at ai ae qit qt",
    "temperature": "temperature temp tmp temperatura temperatur temperatuur tt tit ti te ta",
    "recovery": """recovery recov rec conversion recuperacion recuperacao conversao recupero
        conversione recuperation ausbeute opbrengst rendement yield rcvy rcv recy conv wcf""",
    "state": """state status sts stat mode running run online estado etat statut marche stato
        zustand betrieb toestand bedrijf marcha step""",
    # Streams
    "feed": """feed fd feedwater influent supply alimentacion alim aporte alimentacao alimentation
        alimentazione alimento zulauf speise speisewasser einspeisung voeding toevoer aanvoer fw
        feeds alimentador voedings zufluss zufuhr zuspeisung afluente affluent inf gavage""",
    "raw": """raw sea seawater sw intake well source bruta brute cruda mar mer mare grezza roh
        rohwasser meerwasser ruw zeewater brackish bw groundwater borehole pozo poco forage pozzo
        brunnen grondwater ruwwater salobre salobra saumatre""",
    "inlet": """inlet in inl entry upstream entrada ent entree amont ingresso entrata eingang
        eintritt ein vor inlaat ingang""",
    "outlet": """outlet out exit downstream discharge disch salida descarga impulsion saida
        recalque sortie aval refoulement uscita mandata ausgang austritt nach uitlaat uitgang uit
        pers""",
    "permeate": """permeate perm prm product prod permeado producto produto permeat produit
        permeato prodotto produkt permeaat osmotizada osmosee reinwasser osmosewasser produced
        produite prodotta producida produzida permeada production produccion producao produzione
        productie osmotizzata osmosada pw filtrate filtrat filtraat tratada traitee trattata
        treated desalada dessalinizada dissalata desalinated fresh_water pure_water""",
    "concentrate": """concentrate conc cnc concen brine brn reject rej rjt retentate concentrado
        rechazo rech salmuera rejeito salmoura concentrat rejet saumure retentat concentrato scarto
        salamoia rigetto konzentrat konz sole concentraat brijn retentaat waste drain residuo
        rechazada abwasser afvoer scarico rejeitado blowdown desecho descarte spurgo""",
    "interstage": """interstage inter_stage intstg interstg inter intermediate interetapa
        interetapas inter_etapa entre_etapas intermedia intermedio interestagio interestagios
        entre_estagios intermediaria interetage inter_etage inter_etages intermediaire interstadio
        zwischenstufe zwischenstufen zwischen tussentrap tussen int is istg mid midstage between
        entre tra_stadi""",
    # Parts of a plant
    "ro": """ro swro bwro oi or osmosis osmose osmosi uo umkehrosmose osmoseur osmoser
        omgekeerde_osmose""",
    "train": """train trn tr skid rack unit line street tren bastidor linea unidad trem linha
        unidade ligne file unite rampe treno unita strasse linie anlage block strang straat lijn
        trein eenheid stack module modulo chaine bloc blocco bloque bloco modul installatie
        impianto banco machine mem""",
    "stage": """stage stg stge array bank etapa etp estagio etage stadio stufe trap stages etapas
        estagios etages stadi stufen trappen est arranjo""",
    "pass": "pass paso passo passe",
    "pump": "pump hpp bomba pompe pompa pumpe pomp pumps bombas pompes pumpen pmp hppump",
    "booster": "booster boost surpresseur",
    "high": """hp high_pressure alta_presion alta_pressao haute_pression alta_pressione hochdruck
        hogedruk hoge_druk""",
    "normalised": """normalised normalized norm normalizado normalizada normalise normalisee
        normalizzato normalizzata normiert normierter normalisiert genormaliseerd
        genormaliseerde""",
    "whole": """total tot overall combined final system common totale totaal gesamt global globale
        geral""",
    "part": """front rear lead tail delantero trasero avant arriere anteriore posteriore vorne
        hinten""",
    # What the water passes before or after the membranes
    "equipment": """filter filters prefilter cartridge strainer uf mf mmf tank valve erd px turbine
        turbo filtro filtros cartucho cartuchos deposito tanque valvula filtre filtres prefiltre
        cuve vanne cartouche filtri cartuccia serbatoio valvola kerzenfilter vorfilter behalter
        ventil kaarsenfilter klep suction suct suc lp low_pressure aspiracion succion succao
        aspiration aspirazione saug vordruck zuig voordruk baja_presion basse_pression
        bassa_pressione niederdruck cf cart sand media_filter tk sample feinfilter ultrafiltration
        ultrafiltracion softener px_hp dweer isobaric recuperador flt fltr bag micron microfiltro
        microfiltros microfiltration arena areia sable sabbia energy_recovery pressure_exchanger""",
    "recycle": """recycle recirculation recirc recirculacion recirculacao ricircolo ruckfuhrung
        recirculatie""",
    # What is no reading of that water
    "foreign": """cip flush dosing antiscalant acid caustic chlorine level motor bearing winding oil
        ambient air bypass blend setpoint set_point sp set target alarm limit min max design
        totaliser totalizer totalized totalised cumulative volume speed rpm hz vibration vib current
        orp redox turbidity sdi toc rejection passage flux osmotic driving ndp specific tmp_uf
        demand delivered power energy hours nivel consigna ambiente limpieza limpeza turbidez
        acumulado niveau consigne moteur nettoyage turbidite livello motore lavaggio torbidita
        fullstand sollwert soll lager trubung zahler troebelheid fq fqi fqit lt lit mtr mot brg vfd
        vsd spd freq frequency lvl chem dose antiscale sbs smbs bisulfite bisulphite hypo naoh hcl
        lime co2 cabinet panel room outside sum cum accumulated counter totalizador totalizzatore
        compteur cumul summe teller tellerstand backwash rinse seal cooling antiincrustante
        incrustante antincrostante antitartre sequestrant dosier doseer dosificacion dosagem dosage
        dosaggio cojinete rodamiento mancal palier cuscinetto wicklung bobinado devanado bache vasca
        kelder mezcla mistura melange miscela verschnitt spul spoel rincage enxague enjuague sala
        local raum aceite oleo huile olio degasser edi hi lo hh ll high_limit cmd command output
        forecast expected projected clearwell reservoir reservatorio cistern sump stator enroulement
        enrolamento avvolgimenti outdoor exterior exterieure esterna aussen buiten schaltschrank
        quadro desired stpt ref vorgabe csg rif inhibitor coagulant dispersant dispersante
        hipoclorito ipoclorito bisulfito metabissulfito contador contatore index""",
    "filler": """of the to and de del la el los do da dos du des le les d l di della dello dell der
        die das van het water agua eau acqua wasser membrane membranes membrana membranas membran
        membraan vessel vessels rate value val pv mv cv meas measured actual act avg average mean
        daily hourly valor medio media valeur moyenne valore wert istwert ist messwert waarde
        reverse inversa inverse reversa omgekeerde taux tasa taxa tasso electrical elektrische no
        nr num n et und en scada plc plant site wtp tag signal transmitter sensor meter reading
        scaled""",
}
MEANINGS = {word: meaning for meaning, words in _WORDS.items() for word in words.split()}
# ISA-5.1: the variable, then indicator, controller, recorder, element or transmitter
INSTRUMENTS = {
    variable + function
    for variable in ("p", "pd", "dp", "f", "c", "a", "q", "t")
    for function in ("t", "it", "i", "ic", "ir", "e")
}

_ORDINALS = (
    "first primera primer primero primeiro primeira premier premiere primo prima erste erster "
    "eerste",
    "second segunda segundo deuxieme seconde secondo seconda zweite zweiter tweede",
    "third tercera tercer tercero terceiro terceira troisieme terzo terza dritte dritter derde",
)
ORDINALS = {word: n for n, words in enumerate(_ORDINALS, 1) for word in words.split()}
ORDINAL_ENDINGS = "st|nd|rd|th|era|ere|er|eme|ra|da|ro|do|ste|de|e|a|o|°"
ROMAN = {"i": 1, "ii": 2, "iii": 3}
STAGE_LETTERS = ("s", "st", "e")  # only straight before a small number

# The letters of symbols such as Qp and Pf
QUANTITY_LETTERS = {
    "p": "pressure",
    "q": "flow",
    "f": "flow",
    "c": "conductivity",
    "k": "conductivity",
    "t": "temperature",
}
STREAM_LETTERS = {
    "f": "feed",
    "p": "permeate",
    "c": "concentrate",
    "r": "concentrate",
    "b": "concentrate",
    "i": "interstage",
}

# Spellings of units within a heading, the longer first. "_" stands for a stroke or any gap.
UNIT_SPELLINGS = {
    "m3/h": "m3_h m3_hr m3_hour m3_hora m3_u m3_uur m3_std mc_h cmh m3ph",
    "m3/d": "m3_d m3_day m3_dia m3_j m3_jour m3_g m3_tag m3_dag m3pd",
    "m3/s": "m3_s",
    "L/min": "l_min lpm",
    "L/s": "l_s l_sec lps",
    "L/h": "l_h l_hr lph",
    "ML/d": "ml_d mld",
    "gpm": "gpm usgpm us_gpm gal_min",
    "gpd": "gpd gal_d gal_day",
    "MGD": "mgd",
    "mbar": "mbar",
    "bar": "bar barg bars bar_g bard",
    "psi": "psi psig psid",
    "kPa": "kpa kpag",
    "MPa": "mpa",
    "kgf/cm2": "kgf_cm2 kg_cm2",
    "uS/cm": "us_cm us_cm2 umho_cm umhos_cm umho umhos micros_cm microsiemens",
    "mS/cm": "ms_cm",
    "mS/m": "ms_m",
    "mg/L": "mg_l",
    "ppm": "ppm",
    "g/L": "g_l",
    "degC": "°_c deg_c oc celsius",
    "degF": "°_f deg_f fahrenheit",
    "%": "% pct percent",
    # Of what the twin does not read, or cannot convert
    "other": "ppb ntu kw kwh mm_s lmh gfd igpm mh2o mca mws m3 gal kgal psia bara",
}
SHORT_UNITS = {"us": "uS/cm", "ms": "mS/cm"}  # only as a heading's last word

STATE_WORDS = {
    "cleaning": "cip clean limpieza limpeza nettoyage nep lavaggio pulizia reinig",
    "failed": "fault fail trip fallo averia falha defaut panne guasto storung stoerung storing",
}
