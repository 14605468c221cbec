// Words found in exported files, in English, German, French, Spanish, Portuguese, Italian, Dutch, Polish,
// Russian and Ukrainian. Commas and line ends separate the entries. Matching ignores case, accents, spaces
// and punctuation.

/** The words in headers, by kind. "Kunden-Telefonnummer" splits into `customer`, `phone` and `detail`. */
export const headerWords = {
  email: `email, email id, mail, courriel, mél, messagerie, correo, correio, correo electrónico, correio eletrônico, correio electrónico
    endereço eletrônico, dirección electrónica, adresse électronique, courrier électronique, posta elettronica
    poczta elektroniczna, mailowy, emailowy, epost, почта, почты, эл почта, эл почты, электронная почта, электронной почты
    эл адрес, электронный адрес, емейл, имейл, емайл, пошта, пошти, ел пошта, ел пошти, електронна пошта
    електронної пошти, ел адреса, електронна адреса, імейл, е-mail, from email address`,
  phone: `phone, telephone, tel, ph, contact number, contact no, telefon, rufnummer, teléfono, telf, tlf, tfno, tlfno
    número de contacto, telefone, fone, recapito telefonico, telefoon, telefonu, телефон, телефона
    телефону, телефоны, телефони, тел, контактный номер, контактний номер`,
  mobile: `mobile, mob, cell, cellular, sms, whatsapp, text reminder, handy, mobil, mobilfunk, natel, portable, gsm
    cellulaire, móvil, celular, cel, telemóvel, móvel, cellulare, mobiel, mobiele, komórka, komórkowy, komórkowego, kom
    мобильный, мобильного, моб, сот, сотовый, переносной, мобільний, мобільного`,

  /** The whole name. Beside a first-name or last-name column, it means the missing part. */
  name: 'name, nazwa',
  /** Like `name`, but beside a name part these rarely mean the whole name. */
  nameOrPart: "nom, nombre, nome, naam, имя, ім'я",
  fullName: `full name, complete name, first and last name, first last name, name first and last, name first last
    name last first, vollständiger name, voller name, vor-/nachname
    vor und nachname, vor und zuname, nom complet, nombre completo, nome completo, nominativo, volledige naam
    voor en achternaam, pełna nazwa, pełne imię i nazwisko, фио, фамилия и.о., полное имя
    піб, піп, прізвище та ініціали, повне ім'я`,
  displayName: `display name, anzeigename, angezeigter name, nom affiché, nom d'affichage, nom à afficher, nombre para mostrar
    nome de exibição, nome visualizzato, weergavenaam, nazwa wyświetlana, отображаемое имя, наименование, найменування`,
  firstName: `first name, given name, forename, christian name, fname, first nm, name first, vorname, rufname, prénom
    nombre de pila, primer nombre, primeiro nome, nome próprio, nome di battesimo, voornaam, voornamen, roepnaam
    imię, imiona`,
  /** Used where there is no first name. */
  initials: 'voorletters, preferred first name',
  middleName: `middle name, middle initial, additional name, name middle, patronymic, zweiter vorname, weitere vornamen
    vorname 2, zweitname, deuxième prénom, second prénom, autres prénoms, segundo nombre, otros nombres, nome do meio
    segundo nome, secondo nome, tweede naam, tweede voornaam, middelste naam, drugie imię, отчество, по батькові`,
  particle:
    'tussenvoegsel, tussenv, voorvoegsel, last name prefix, surname prefix, infix, namenszusatz, vorsatzwort',
  lastName: `last name, surname, family name, lname, last nm, name last, second name, sirname, co./last name, nachname
    familienname, zuname, nom de famille, nom d'usage, patronyme, nom patronymique, apellido, primer apellido, 1er apellido
    apellido paterno, ap. paterno, sobrenome, apelido, último nome, nome de família, cognome
    achternaam, familienaam, nazwisko, фамилия, прізвище`,
  secondLastName: `second last name, second surname, last name 2, surname 2, segundo apellido, apellido 2, 2º apellido
    2do apellido, apellido materno, ap. materno, segundo sobrenome, secondo cognome, drugie nazwisko`,
  suffix: 'suffix, name suffix, suffixe, sufijo, sufixo, suffisso, achtervoegsel, sufiks, суффикс, суфікс',

  /** In accounting tools, the legal name is the customer's, whether a firm or a person. */
  customer: `customer, cust, client, kunde, kundin, cliente, clienti, klant, klanten, klient, klienta, klienci, kontrahent
    kontrahenta, клиент, клиента, клієнт, клієнта, покупатель, покупателя, покупець, покупця, контрагент, контрагента
    debtor, debitor, debiteur, nabywca, заказчик, замовник, raison sociale, razón social, nombre fiscal, razão social
    ragione sociale, denominazione, adressattyp unternehmen, adressattyp keine angabe
    customer:job, nombre o razón social, tiers, intitulé, intestatario`,
  /** Other words for the customer. Alone, they mark a name column only if no other header does. */
  person: `contact, person, member, patient, student, invitee, attendee, participant, subscriber, buyer, lead, donor
    purchaser, booker, payeur, besteller, acquirente, koper, kupujący, плательщик, payer, passenger, tenant, élève, titular, название, назва, kontakt
    mitglied, teilnehmer, käufer, membre, adhérent, acheteur, contacto, contato, persona, socio, paciente, alumno, aluno
    pessoa, comprador, contatto, paziente, persoon, lid, relatie, deelnemer, kontaktowy, kontaktu, osoba, pacjent, pacjenta
    контакт, контакта, контактный, контактний, пациент, пациента, пацієнт, пацієнта`,
  /** The customer in one export, and a companion or the host in the next. */
  guest: `guest, user, recipient, contact person, gast, benutzer, ansprechpartner, invité, utilisateur, huésped, usuario
    hóspede, ospite, utente, referente, contactpersoon, gebruiker, gość, osoba kontaktowa, гость, гостя, пользователя
    empfänger, destinataire, destinatario, ontvanger, odbiorca, odbiorcy, получатель, получателя
    контактное лицо, контактна особа, користувача`,

  /** These words do not affect a header's meaning. */
  filler: `1, s, n, e, d, l, y, i, и, та, of, the, and, or, your, primary, main, preferred, best, required, optional
    what, is, please, enter, op, if any, properties, полностью, incl. tussenvoegsel, adressattyp natürl. person
    und, des, der, ihr, ihre, haupt, de, du, et, ou, votre, principal, principale, del, su, tu, do, da, seu, di, en, van
    uw, główny, ваш, ваше, ваша, основной, основная, основний, основна`,
  /** These go with an email or a phone, but not with a name. */
  detail: `value, address, addr, number, num, no, nr, nummer, adresse, wert, numéro, valeur, dirección, endereço, valor
    indirizzo, adres, numer, номер, адрес, адреса, значение`,
  place: `home, work, business, office, personal, private, direct, ddi, landline, landline number, day, daytime, evening, night, privat
    geschäftlich, dienstlich, arbeit, büro, festnetz, domicile, bureau, fixe, professionnel, professionnelle, pro, personnel
    personnelle, travail, casa, trabajo, fijo, particular, oficina, fixo, residencial, comercial, trabalho, pessoal, fisso
    ufficio, lavoro, abitazione, privé, thuis, werk, vast, vaste, zakelijk, domowy, służbowy, stacjonarny, prywatny, домашний
    раб, дом, рабочий, личный, частный, городской, домашній, робочий, особистий`,
  /** Used where the main column is blank. */
  second: `2, 3, 4, 5, 6, 7, 8, 9, other, second, secondary, alternate, alternative, alt, additional, billing, bill to
    legal, invoice, default address, car, weitere, weiteres, zweite, andere, sonstige, rechnung, autre, secondaire, facturation
    otro, secundario, alternativo, facturación, outro, cobrança, faturamento, altro, secondario, fatturazione, overig, ander
    factuur, inny, dodatkowy, другой, дополнительный, доп, інший, додатковий`,
  shipping: `shipping, ship to, delivery, liefer, lieferung, versand, livraison, envío, entrega, spedizione, verzend, dostawy
    доставки`,

  label:
    'type, label, typ, art, libellé, tipo, etiqueta, rótulo, etichetta, soort, rodzaj, etykieta, тип, ярлык, мітка',
  /** These mark a column about an email, phone or name, such as "Email status", and not the value itself. */
  about: `marketing, consent, accepts, subscribed, subscription, status, opt in, opt out, verified, confirmed, valid, bounce
    permission, notification, reminder, newsletter, domain, extension, ext, carrier, phonetic, yomi, nickname, nick name
    preferred name, known as, username, login, maiden, file as, prefix, title, salutation, einwilligung, anrede, titel, spitzname, geburtsname
    benutzername, consentement, statut, civilité, surnom, nom d'utilisateur, jeune fille, consentimiento, tratamiento, apodo
    nombre de usuario, consentimento, nome de usuário, consenso, stato, soprannome, nome utente, toestemming, aanhef
    bijnaam, gebruikersnaam, zgoda, pseudonim, согласие, статус, рассылка, псевдоним, згода, розсилка`,
  fax: 'fax, telefax, facsimile, faks, télécopie, télécopieur, pager, telex, факс, факса, факсу, пейджер',
  /**
   * These mark a column of somebody or something other than the customer. An entry of five letters or more
   * also matches as a prefix.
   */
  other: `company, organization, organisation, org, employer, account, business name, trading, vendor, supplier, store, shop
    staff, employee, owner, manager, assistant, asst, agent, rep, sales, salesperson, team, host, provider, practitioner
    therapist, stylist, trainer, instructor, teacher, coach, doctor, gp, physician, emergency, ice, kin, parent, guardian
    mother, father, spouse, wife, husband, partner, child, children, friend, referred, referrer, referral, referring, by
    assigned, creator, author, organizer, sender, from, to email address, cc, bcc, support, insurance, school, pet, service, product, item, lineitem
    event, class, course, plan, campaign, deal, location, branch, group, list, file, card, bank
    firma, firmen, unternehmen, betrieb, arbeitgeber, mitarbeiter, betreuer, berater, bearbeiter, sachbearbeiter, verkäufer
    vertreter, besitzer, inhaber, assistent, notfall, eltern, erziehungsberechtigt, mutter, vater, ehepartner, arzt, empfohlen
    von, filiale, lieferant, produkt, artikel
    société, entreprise, employé, collaborateur, conseiller, vendeur, responsable, propriétaire, urgence, tuteur, mère, père
    conjoint, parrain, médecin, par, fournisseur, produit
    empresa, compañía, organización, empleado, vendedor, propietario, asistente, emergencia, tutor, madre, padre, cónyuge
    referido, médico, por, proveedor, producto, servicio
    organização, funcionário, responsável, proprietário, profissional, mãe, pai, cônjuge, indicado, fornecedor, produto
    azienda, aziendale, società, dipendente, operatore, responsabile, titolare, emergenza, genitore, coniuge, fornitore
    bedrijf, organisatie, werkgever, medewerker, eigenaar, verkoper, nood, noodnummer, noodgeval, ouder, voogd, huisarts, door
    firmy, firmowy, pracownik, opiekun, właściciel, handlowiec, alarmowy, awaryjny, rodzic, matki, ojca, przez
    компани, организаци, фирмы, сотрудник, менеджер, ответственн, мастер, помощник, экстренн, родител, супруг, врач, врача
    компані, організаці, співробітник, працівник, відповідальн, майстер, майстра, екстрен, батьк, лікар`,
  /**
   * These mark columns whose values can look like names or phones. An entry of five letters or more also
   * matches as a prefix.
   */
  unrelated: `id, ref, reference, code, zip, postal, postcode, tax, vat, ssn, iban, ip, barcode, order, date, time, birth
    birthday, dob, created, updated, amount, total, balance, spent, points, note, comment, remark, description, message, tag
    source, gender, sex, language, street, city, town, state, province, region, country, passport, licence, license
    plz, ort, stadt, straße, land, datum, geburt, steuer, ust, konto, betrag, notiz, bemerkung, geschlecht
    siret, siren, tva, ville, rue, pays, naissance, montant, remarque, sexe
    dni, nif, cif, rut, cuit, cédula, documento, código, fecha, ciudad, calle, país, nota, observaciones, sexo
    cpf, cnpj, rg, cep, data, cidade, estado, observações, codice, iva, cap, città, paese, sesso
    bsn, kvk, btw, plaats, woonplaats, straat, opmerking, geslacht, pesel, nip, regon, kod, miasto, ulica, kraj, uwagi, płeć
    инн, кпп, огрн, снилс, паспорт, индекс, код, дата, город, улица, страна, сумма, карта, карты, примечани, комментари, пол
    іпн, єдрпоу, індекс, місто, вулиця, країна, сума, картки, примітк, коментар, стать`,
}

/**
 * These people pay or receive on another's behalf, so a plain "Name" beside their email may not be theirs.
 */
export const payersAndRecipients = `buyer, purchaser, payer, payeur, booker, recipient, käufer, besteller, empfänger, acheteur, destinataire
  comprador, destinatario, acquirente, koper, ontvanger, kupujący, odbiorca, odbiorcy, плательщик, получатель, получателя
  billing, bill to, invoice, rechnung, facturation, facturación, cobrança, faturamento, fatturazione, factuur`

/** If a row names both a guest and a buyer, the guest is the customer. */
export const guests = 'guest, gast, invité, huésped, hóspede, ospite, gość, гость, гостя'

/** These words do not identify a party: "Contact email" beside "Patient name" is the patient's email. */
export const neutralParties = `contact, person, user, kontakt, contacto, contato, contatto, kontaktowy, kontaktu, контакт
  контакта, контактный, контактний`

export const salutations =
  'mr, mrs, ms, miss, mx, dr, herr, frau, m, f, mme, sr, sra, sig, dhr, mevr, pan, pani'

/** These count only as the whole header, because "Last contact" is not a last name. */
export const loneHeaders = {
  firstName: 'first, given',
  middleName: 'middle, mi',
  lastName: 'last, family, paterno',
  secondLastName: 'name 2, materno',
}

/** After a slash, as in "Last name / Company", these words do not make the column a company's. */
export const companyWords = `company, company name, business, business name, organization, organisation, firma, firmenname, société
  entreprise, empresa, azienda, società, bedrijf, bedrijfsnaam, компания, организация, компанія, організація`

/** These mark a column that holds only a phone's country or area code. */
export const dialCodes = `country code, area code, dial code, dialing code, calling code, phone code, phone prefix, vorwahl
  indicatif, prefijo, indicativo, lada, ddd, ddi, prefisso, netnummer, landcode, kierunkowy, код страны, код города, код країни`

/** A column of these values is a checkbox. */
export const affirmations = 'yes, true, ja, wahr, oui, vrai, sí, sì, sim, tak, да, так'

/** A column with one of these in its header, or a status that is one of them, marks customers who may not book. */
export const bans = `blocked, banned, barred, blacklist, blacklisted, black list, blocklist, suspended, do not book, gesperrt, blockiert
  bloqué, bloquée, banni, liste noire, bloqueado, bloqueada, lista negra, bloccato, bloccata, geblokkeerd, zablokowany
  czarna lista, заблокирован, черный список, заблокований, чорний список`
export const statuses = 'status, state, statut, estado, stato, статус'

/** Words that separate two emails or phones in one cell. */
export const conjunctions = '&, or, and, oder, und, ou, et, o, y, e, of, en, lub, i, или, и, або, чи, та'

export const totals = `total, totals, grand total, grand totals, subtotal, sub total, sum, count, average, summe, gesamt, gesamtsumme, insgesamt
  zwischensumme, gesamtergebnis, anzahl, total général, sous-total, totaux, somme, total general, totales, suma, total geral
  soma, totale, totale complessivo, totale generale, totali, totaal, subtotaal, eindtotaal, razem, łącznie, ogółem
  suma końcowa, итого, итог, общий итог, всего, разом, всього, усього, підсумок, загалом
  report total, overall total, ergebnis, nombre, aantal, liczba, количество, кількість, итого по группе, end, eof, confidential`

/** What a total or a footer counts. */
export const counted = `records, record, rows, row, entries, results, items, contacts, customers, clients, members, people
  datensätze, einträge, zeilen, kunden, kontakte, lignes, enregistrements, résultats, registros, filas, linhas, clientes
  contactos, contatos, righe, clienti, contatti, rijen, regels, klanten, rekordów, wierszy, klientów, записей, записи, строк
  клиентов, клиента, записів, рядків, клієнтів
  record(s), row(s), amount, due, total, personen, personnes, personas, pessoas, persone, osób, человек, чел, осіб`

/** How a note under the list begins. */
export const footers = `generated, exported, printed, downloaded, created on, created by, created at, report generated
  report date, report run, run on, run by, export date, end of, confidential information, copyright, all rights reserved
  last updated, as of, showing, applied filters, powered by, filtered by, accrual basis, cash basis, total for, total number, number of, erstellt am, erstellt von
  exportiert, gedruckt, généré, exporté, imprimé, édité le, generado, exportado, impreso, gerado, impresso, generato
  esportato, stampato, gegenereerd, geëxporteerd, afgedrukt, aangemaakt op, wygenerowano, wyeksportowano, wydrukowano
  сформирован, сформировано, отчет сформирован, выгружено, дата выгрузки, сформовано, звіт сформовано, експортовано`

/** With a year, one of these is the date of a report. */
export const months = `january, february, march, april, may, june, july, august, september, october, november, december
  jan, feb, mar, apr, jun, jul, aug, sep, sept, oct, nov, dec, januar, februar, märz, mai, juni, juli, oktober, dezember
  janvier, février, mars, avril, juin, juillet, août, septembre, octobre, novembre, décembre
  enero, febrero, marzo, abril, mayo, junio, julio, agosto, septiembre, octubre, noviembre, diciembre
  janeiro, fevereiro, março, maio, junho, julho, setembro, outubro, novembro, dezembro
  gennaio, febbraio, aprile, maggio, giugno, luglio, settembre, ottobre, dicembre, januari, februari, maart, mei, augustus
  styczeń, luty, marzec, kwiecień, maj, czerwiec, lipiec, sierpień, wrzesień, październik, listopad, grudzień
  январь, февраль, март, апрель, май, июнь, июль, август, сентябрь, октябрь, ноябрь, декабрь
  січень, лютий, березень, квітень, травень, червень, липень, серпень, вересень, жовтень, листопад, грудень`

/** These begin a footer only with a number after them. */
export const numberedFooters = 'page, seite, stand, página, pagina, strona, страница, стр, сторінка'
