"""Runs the judged queries on Apache Spark.

Usage: judge.py QUERIES.json ANSWERS.json

Spark is reached at TIDEMARK_SPARK_URL and must share this machine's files. Without that variable it runs in this
process. It catches up after each batch, so an answer holds the batch's rows and those that its watermark released.
"""

import json
import os
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

SCHEMA = "c int, k string, t long, v long, gap int, side string"
JOIN_TYPES = {"inner": "inner", "left": "left", "right": "right", "full": "full", "semi": "left_semi", "anti": "left"}


def connect():
    url = os.environ.get("TIDEMARK_SPARK_URL")
    if url:
        spark = SparkSession.builder.remote(url).create()
    else:
        local = SparkSession.builder.master("local[2]").config("spark.ui.enabled", "false")
        spark = local.config("spark.driver.host", "127.0.0.1").config("spark.driver.bindAddress", "127.0.0.1").getOrCreate()
    spark.conf.set("spark.sql.shuffle.partitions", "1")
    spark.conf.set("spark.sql.session.timeZone", "UTC")
    spark.conf.set("spark.sql.streaming.pollingDelay", "100ms")
    # Checksums and code generation cost more than these few rows do.
    spark.conf.set("spark.sql.streaming.checkpoint.fileChecksum.enabled", "false")
    spark.conf.set("spark.sql.codegen.wholeStage", "false")
    spark.conf.set(
        "spark.sql.streaming.checkpointFileManagerClass",
        "org.apache.spark.sql.execution.streaming.checkpointing.FileSystemBasedCheckpointFileManager",
    )
    return spark


def ms(count):
    return f"{count} milliseconds"


def aggregate(frame, windows):
    """Returns the result as a next step reads it, and the columns to report."""
    keys, bounds = ["c", "k"], []
    if windows is not None:
        if "size" in windows:
            window = F.window("t", ms(windows["size"]), ms(windows["slide"]), ms(windows["offset"]))
        elif windows["gap"] == "per-row":
            window = F.session_window("t", F.expr("make_interval(0, 0, 0, 0, 0, 0, cast(gap as decimal(9)) * 0.001)"))
        else:
            window = F.session_window("t", ms(windows["gap"]))
        keys.append(window.alias("t"))
        bounds = [F.unix_millis("t.start"), F.unix_millis("t.end")]
    result = frame.groupBy(*keys).agg(
        F.count("*").alias("n"),
        F.count("v").alias("values"),
        F.avg("v").alias("avg"),
        F.min("v").alias("min"),
        F.max("v").alias("max"),
        F.sum("v").alias("v"),
    )
    return result, ["c", "k", *bounds, "n", "values", "v", F.round(F.col("avg") * 1000).cast("long"), "min", "max"]


def dedupe(frame, by):
    if by == "within":
        result = frame.dropDuplicatesWithinWatermark(["c", "k"])
    else:
        result = frame.dropDuplicates(["c", "k", "t"] if by == "time" else ["c", "k"])
    return result, ["c", "k", F.unix_millis("t"), "v"]


def join(events, delay, step, chained):
    def side(name, side_delay):
        rows = events.where(F.col("side") == name).select(*[F.col(column).alias(name[0] + column) for column in "cktv"])
        return rows.withWatermark(name[0] + "t", ms(side_delay))

    on = f"lc = rc and lk = rk and rt >= lt + interval {ms(step['lower'])} and rt <= lt + interval {ms(step['upper'])}"
    result = side("left", delay).join(side("right", step["rightDelay"]), F.expr(on), JOIN_TYPES[step["type"]])
    if chained:
        return result.selectExpr("rc as c", "rk as k", "rt as t", "lv as v"), []
    if step["type"] == "anti":
        # Spark has no streaming anti join. It is the unmatched part of a left join.
        result = result.where("rc is null")
    if step["type"] in ("semi", "anti"):
        return result, ["lc", "lk", F.unix_millis("lt"), "lv"]
    return result, [F.coalesce("lc", "rc"), F.coalesce("lk", "rk"), F.unix_millis("lt"), "lv", F.unix_millis("rt"), "rv"]


def build(events, query):
    frame = events.withWatermark("t", ms(query["delay"]))
    for step in query["steps"]:
        if step["op"] == "agg":
            frame, columns = aggregate(frame, step["windows"])
        elif step["op"] == "dedupe":
            frame, columns = dedupe(frame, step["by"])
        else:
            frame, columns = join(events, query["delay"], step, len(query["steps"]) > 1)
    cells = [F.coalesce((F.col(c) if isinstance(c, str) else c).cast("string"), F.lit("")) for c in columns]
    return frame.select(F.concat_ws(",", *cells).alias("line"))


def run(spark, number, query):
    with tempfile.TemporaryDirectory(prefix="tidemark-judge-") as name:
        folder = Path(name)
        (folder / "in").mkdir()
        events = spark.readStream.schema(SCHEMA).json(str(folder / "in")).withColumn("t", F.timestamp_millis("t"))
        table = f"judged_{number}"
        writer = build(events, query).writeStream.format("memory").queryName(table).outputMode(query["mode"])
        running = writer.option("checkpointLocation", str(folder / "checkpoint")).start()
        answers, seen = [], 0
        try:
            for index, rows in enumerate(query["batches"]):
                (folder / "next").write_text("".join(json.dumps(row) + "\n" for row in rows))
                (folder / "next").rename(folder / "in" / f"{index}.json")
                running.processAllAvailable()
                # The memory sink keeps rows in the order of their batches, or in complete mode only the last table.
                lines = [row.line for row in spark.table(table).collect()]
                answers.append(sorted(lines if query["mode"] == "complete" else lines[seen:]))
                seen = len(lines)
        finally:
            running.stop()
        print(f"judged: {query['name']}", file=sys.stderr, flush=True)
        return answers


def main(queries_path, answers_path):
    queries = json.loads(Path(queries_path).read_text())
    spark = connect()
    try:
        with ThreadPoolExecutor(3) as pool:
            answers = list(pool.map(lambda entry: run(spark, *entry), enumerate(queries)))
        Path(answers_path).write_text(json.dumps({"version": spark.version, "answers": answers}))
    finally:
        spark.stop()


if __name__ == "__main__":
    main(*sys.argv[1:])
