"""The headings that people give the columns of a table."""

from seabirds.files._parse import cells


def of(words: str) -> frozenset[str]:
    """Give headings in the plain form in which they are compared."""
    return frozenset(map(cells.plain, words.split()))


HISTORY = of(
    "ch eh history histories capture_history encounter_history histoire "
    "historia historial história storia geschichte fanggeschichte"
)
FREQUENCY = of(
    "freq frequency frequencies count counts n birds n_birds effectif "
    "fréquence frecuencia frequência frequenza anzahl häufigkeit aantal antal"
)
SEX = of("sex sexe sexo sesso geschlecht")
GROUP = SEX | of("group groupe grupo gruppe gruppo groep")
IDENTITY = of(
    "id bird bird_id ring ring_id ring_number band tag individual ind animal "
    "name bague anilla anello individu individuo"
)
TOTAL = of(
    "total totals grand_total totaux totale totaal totalt sum summe gesamt "
    "somme suma soma итого 合計"
)
RING = IDENTITY | of(
    "ring_no ring_nr ring_num ringnummer band_no band_num band_number band_id "
    "metal metal_ring darvic colour_ring individual_id animal_id tag_id"
)
SEASON = of("season seasons saison temporada stagione seizoen sesong")
YEAR = SEASON | of(
    "year years yr año anio ano any anno année an annata jahr jaar år ár "
    "vuosi rok év yıl год рік έτος 年 年份 年度 연도"
)
MONTH = of("month mois mes mese monat maand")
DATE = of("date datum fecha dato")
WHEN = YEAR | DATE | of("occasion occ visit session time period")
SEEN = of("seen sighted detected detection observed encountered")
STATE = of("state état estado stato")
AGE = of(
    "age edad età alter leeftijd age_code age_class euring_age age_years "
    "age_at_marking age_at_ringing age_at_banding ringing_age"
)
SITE = of(
    "site colony subcolony plot location locality island station colonie "
    "colonia kolonie sitio lokalitet"
)
SPECIES = of("species spec species_name espèce especie art soort")
FAMILIAR = HISTORY | FREQUENCY | GROUP | IDENTITY
TRAIT = of(  # often coded 0 or 1, like an occasion
    "male female adult juvenile juv chick age breeder breeding bred dead "
    "died lost removed recovered treated treatment control logger tagged "
    "site colony status"
)
