"""The vocabulary's terms in other languages, in lower case and without accents.

Each entry is a term, or several joined by `+`, and then its words. Words after `-` say nothing.
"""

GERMAN = """
aircraft flugzeug lfz luftfahrzeug; registration kennzeichen kennung; fleet flotte flotten;
operator betreiber kunde halter; engine triebwerk; part artikel teil teile bauteil; component komponente gerat;
serial serie serien; maker hersteller; maker+serial werknummer; model modell muster baumuster; family familie;
position einbauort; ata kapitel; flight flug; legs fluge; log bordbuch; order auftrag; shop werkstatt;
region einsatzregion; station flughafen flugplatz; origin startort startplatz; destination ziel landeort landeplatz;
install einbau eingebaut; removal ausbau ausgebaut; transaction bewegung;
repair reparatur uberholung uberholt instandsetzung; report meldung melde gemeldet; event ereignis;
defect beanstandung fehler storung mangel; finding befund; result ergebnis; action massnahme;
corrective behebung abhilfe; work arbeit arbeiten; done durchgefuhrt; confirmed bestatigt;
nff ohnebefund keinfehlergefunden; induced fremdverschulden; borrowed leihteil; deferred zuruckgestellt;
due fallig falligkeit frist; closed geschlossen behoben; extended verlangert verlangerung; category kategorie;
delay verspatung; cancelled annulliert storniert; takeoff abflug; landing landung lande; delivery auslieferung;
built baujahr; join zugang einflottung ubernahme; retired abgang ausflottung; sent versand; received eingang;
start beginn; end ende; hours stunden;
flight+hours flugstd; hours+since stdseit; minutes minuten; time zeit uhrzeit; cycles zyklen; landings landungen;
date datum; day tag; month monat; total gesamt gesamte; count anzahl; remaining rest; number nummer; type art;
status zustand; description beschreibung kurztext langtext; name bezeichnung benennung; remarks bemerkung;
reason grund; scheduled geplant; unscheduled ungeplant; since seit; new neu; last letztem letzter; at bei; by durch;
from von; to nach; - der des am
"""
FRENCH = """
aircraft avion appareil aeronef cellule; registration immatriculation immat immatr; operator exploitant compagnie;
engine moteur; part piece; equipment equipement; maker constructeur; model modele; family famille; ata chapitre;
flight vol; flight+hours hdv; legs vols; log crm carnet; page folio; order ot dossier; shop atelier;
station escale aeroport; origin provenance; install pose montage installe; removal depose; transaction mouvement;
repair reparation revision rg; report signale reporte; defect defaut panne anomalie; finding constat constatation;
result resultat; work travaux; done effectue effectues; confirmed confirme confirmee; borrowed pret; deferred differe;
due echeance butee; closed cloture; extended prolongation; category categorie; report ouverture;
delay retard; cancelled annule; takeoff decollage; landing atterrissage; delivery livraison; built fabrication;
join entree; retired sortie; sent envoi; received recu; start debut; hours heures; time heure temps duree;
landings atterrissages; day jour; month mois; total totale totales; limit limite; remaining restants; number numero;
status statut etat; description libelle; reason motif; scheduled programmee; eis miseenservice; since depuis; new neuf;
last dernier derniere; by par; - de du d l la le en
"""
SPANISH = """
aircraft aeronave; registration matricula; fleet flota; operator operador aerolinea; part pieza parte;
component componente; maker fabricante; model modelo; family familia; position posicion; ata capitulo cap;
flight vuelo voladas; legs vuelos; order orden; shop taller; visit visita; station aeropuerto; origin origen salida;
destination destino llegada; total acumuladas acumulados; install instalacion instalado montaje;
removal remocion removido desmontaje; transaction movimiento; repair reparacion; event evento;
defect defecto averia falla discrepancia; symptom sintoma; finding hallazgo hallazgos; result resultado; action accion;
corrective correctiva; work trabajo; done realizado realizada; confirmed confirmado confirmada; borrowed prestado;
due vencimiento; closed cierre; extended prorroga; category categoria; report apertura;
deferred diferido; delay retraso demora; cancelled cancelado; takeoff despegue; landing aterrizaje; delivery entrega;
built fabricacion; join ingreso incorporacion alta; retired baja; sent envio; received recepcion; start inicio;
hours horas; minutes minutos; time hora tiempo; cycles ciclos; landings aterrizajes; date fecha; day dia; month mes;
remaining restantes remanentes; induced inducido; damage dano; type tipo; status estado; description descripcion;
name nombre denominacion; remarks observaciones; reason motivo causa; phase fase; scheduled programada; since desde;
new nuevo; last ultima ultimo; by por; - el al a
"""
PORTUGUESE = """
aircraft celula; registration prefixo; fleet frota; part peca; position posicao; flight voo; legs voos;
log diariodebordo; shop oficina; origin origem; install instalacao; removal remocao; repair revisao reparo;
report reportada reportado; event ocorrencia; defect pane falha defeito; finding laudo; action acao;
corrective corretiva; work servico; done executado; delay atraso; takeoff decolagem; landing pouso; landings pousos;
due vencimento; closed fechamento encerramento; report abertura;
built fabricacao; retired saida; received entrada; time tempo; date data; total totais; remaining remanescentes;
description descricao; new novo; - da do na
"""
ITALIAN = """
aircraft aeromobile velivolo; registration marche; serial matricola seriale; operator esercente operatore;
engine motore; maker costruzione costruttore; model modello; position posizione; flight volo; log qtb; shop officina;
origin partenza; destination arrivo; install installazione imbarco; removal rimozione sbarco;
repair revisione riparazione; report segnalazione segnalato; defect difetto avaria guasto inconveniente anomalia;
action azione intervento; corrective correttiva; deferred differito; delay ritardo; takeoff decollo;
due scadenza; closed chiusura;
landing atterraggio; landings atterraggi; delivery consegna; join ingresso; retired uscita; hours ore; cycles cicli;
total totali; remaining residui; description descrizione; code codice; finding riscontrato; confirmed confermato;
since dall dal dalla; new nuovo; - di all della
"""
DUTCH = """
aircraft vliegtuig toestel; registration registratie; fleet vloot; operator maatschappij; part onderdeel;
flight vlucht vlieg; defect klacht storing; action actie; delivery aflever aflevering; hours uren; landings landingen;
description omschrijving; install inbouw; removal uitbouw; repair revisie; finding bevindingen; confirmed bevestigd;
origin vertrek; destination bestemming; time tijd; cycles cycli; remaining resterende; reason reden; since sinds;
out uit; - van het
"""
LANGUAGES = (GERMAN, FRENCH, SPANISH, PORTUGUESE, ITALIAN, DUTCH)
