import org.apache.spark._

/** Prints what Spark answers to every case, as JSON with a line for each. */
object Answers {
  def quoted(text: String): String = "\"" + text.flatMap {
    case c if c < ' ' || c > '~' || c == '"' || c == '\\' => "\\" + "u%04x".format(c.toInt)
    case c => c.toString
  } + "\""

  def json(value: Any): String = value match {
    case null => "null"
    case None => quoted("missing")
    case Some(inner) => json(inner)
    case text: String => quoted(text)
    case number: Double if number.isNaN || number.isInfinite => quoted(number.toString)
    case Unordered(items) => s"""{"unordered":${json(items.toSeq.sortBy(json))}}"""
    case map: collection.Map[_, _] => json(Unordered(map.toSeq))
    case items: Array[_] => json(items.toSeq)
    case items: Iterable[_] => items.iterator.map(json).mkString("[", ",", "]")
    case tuple: Product => json(tuple.productIterator.toSeq)
    case _: Number | _: Boolean => value.toString
  }

  def main(args: Array[String]): Unit = {
    val sc = new SparkContext("local[2]", "conformance", new SparkConf().set("spark.log.level", "OFF"))
    val families = Seq(Sources, Transformations, Actions, Pairs, Joins, Partitioners, Ordered, Numbers, Housekeeping)
    val answers = families.map { family =>
      val lines = family.cases.map { case (name, body) => s"${quoted(name)}:${json(body())}" }
      lines.mkString(s"${quoted(family.name)}:{\n", ",\n", "}")
    }
    println(answers.mkString(s"""{"spark":${quoted(sc.version)},"families":{\n""", ",\n", "}}"))
    sc.stop()
  }
}
