/** Common given names, folded, without those that are common family names too. */
export const givenNames: ReadonlySet<string> = new Set(
  `abigail adriana agata agnes agnieszka aisha alejandra alessandra alessandro alex alexandra alice alicia aline amanda amelia amy ana
  andrea andreas angela anja anke ann anna anne annie antonia antonio astrid ava barbara beata beatriz ben beth betty birgit bo bob
  brian brigitte camila camille carla carlos carmen carol carolina caroline catarina catherine cecilia charlotte chiara chloe chris
  christina christine claire clara claudia cristina dan daniel daniela david deborah diana diego donna dorota eduarda elena elisa
  elisabeth eliska elizabeth ella ellen emilia emilie emily emma eric erica erika eva eve ewa fatima federica fernanda fiona
  francesca francisca freya gabriela giovanni giulia giuseppe grace greta hana hanna hannah hans heather heike helen helena helene
  holly ida ines ingrid irene irina iryna isabel isabella isabelle ivan jan jana jane janet javier jean jennifer jenny jessica jill jo
  joanna joao johanna john jorge jose juan judith julia juliana julie karen karin karolina katarzyna kate katerina katharina katherine
  katie kateryna laura lauren lea leah lena leo leonie lily linda lisa liz louise luca lucia lucie lucy luis luisa magdalena maja
  malgorzata manuela mara marco margaret maria mariana marie marina mark marta martha martina mary max maya megan melanie melissa mia
  michael michelle mike monica monika nadia nancy natalia natalie nathalie nicole nina nora oksana olena olga olivia pablo paola pat
  patricia paul paula pedro peter petra pierre piotr priya rachel rebecca renata rita rosa ruth sabine sabrina sally sam samantha sandra
  sara sarah silvia simona simone sofia sonia sophia sophie stefanie stephanie sue susan susanne svetlana sylvie tanja tatiana teresa
  tereza tim tina tom ursula valentina vanessa vera veronica victoria yasmin zoe zofia
  анна алена алина анастасия валентина вера виктория галина дарья екатерина елена ирина ірина катерина людмила марина мария марія
  наталья наталія оксана олена ольга светлана світлана софия татьяна тетяна юлия юлія`.split(/\s+/),
)
