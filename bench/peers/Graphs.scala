import org.apache.spark.graphx._
import org.apache.spark.SparkContext

/** The GraphX side of each comparison on a graph. */
object Graphs {
  def answer(sc: SparkContext, algorithm: String, input: String, source: VertexId): String = {
    val graph = GraphLoader.edgeListFile(sc, input)
    val values: VertexRDD[Long] = algorithm match {
      case "page-rank"  => graph.staticPageRank(10).vertices.mapValues(rank => math.round(rank * 1000))
      case "components" => graph.connectedComponents().vertices.mapValues(_ & 1023)
      case "triangles"  => graph.triangleCount().vertices.mapValues(_.toLong)
      case "pregel"     => distances(graph, source).mapValues(d => if (d.isInfinity) -1L else d.toLong)
    }
    val (count, sum) = values.map { case (id, value) => (1L, value * ((id & 63) + 1)) }.reduce((a, b) => (a._1 + b._1, a._2 + b._2))
    s"[$count,$sum]"
  }

  def distances(graph: Graph[Int, Int], source: VertexId): VertexRDD[Double] =
    graph
      .mapVertices((id, _) => if (id == source) 0.0 else Double.PositiveInfinity)
      .pregel(Double.PositiveInfinity)(
        (_, distance, offered) => math.min(distance, offered),
        t => if (t.srcAttr + t.attr < t.dstAttr) Iterator((t.dstId, t.srcAttr + t.attr)) else Iterator.empty,
        math.min
      )
      .vertices
}
