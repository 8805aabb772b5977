from chispa import assert_df_equality


def assert_rows(found, rows):
    expected = found.sparkSession.createDataFrame(rows, found.schema.simpleString())
    assert_df_equality(found, expected, ignore_row_order=True, ignore_nullable=True)
