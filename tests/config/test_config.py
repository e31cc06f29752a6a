import pytest

from codaflow.config import load_config
from codaflow.errors import ConfigError

MINIMAL = '[source]\npath = "dätä"\n[bands.low]\nrange = [0.1, 1]\n'


def load(tmp_path, text, encoding="utf-8"):
    (tmp_path / "codaflow.toml").write_bytes(text.encode(encoding))
    return load_config(tmp_path / "codaflow.toml")


def test_a_source_and_a_band_are_enough_and_paths_start_at_the_file(tmp_path):
    config = load(tmp_path, MINIMAL)
    assert config.source.path == str(tmp_path / "dätä")
    assert config.store == str(tmp_path / "codaflow.zarr")
    assert (config.dvv.methods, config.dvv.stacks) == (("fpc", "joint"), ("1d", "10d"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_any_editors_file_reads_the_same(tmp_path, encoding, line_end):
    saved = MINIMAL.replace("\n", line_end).replace(" = ", "\u00a0= ")
    assert load(tmp_path, saved, encoding) == load(tmp_path, MINIMAL)


def test_what_people_type_is_understood(tmp_path):
    typed = '[dvv]\nmethods = "FPC"\nstacks = ["10 days"]\nreference = [2020-01-01, "2020/6/30"]'
    dvv = load(tmp_path, MINIMAL + typed).dvv
    assert (dvv.methods, dvv.stacks) == (("fpc",), ("10d",))
    assert list(map(str, dvv.reference.dates)) == ["2020-01-01", "2020-06-30"]


@pytest.mark.parametrize(
    ("addition", "message"),
    [
        (
            "[dvv]\nmax_strech = 0.1",
            "dvv.max_strech is not a setting. Did you mean dvv.max_stretch?",
        ),
        ("[corelation]", "Did you mean correlation?"),
        ("max_lag = 60", "Did you mean correlation.max_lag?"),
        ("cod = [1, 2]", "Did you mean bands.low.coda?"),
        ("coda = [10, 200]", "coda ends at 200 s, but with a max_lag of 120 s"),
        ("coda = [50, 10]", "takes [low, high]"),
        ("coda = [10, 11]", "must span four periods"),
        ("coda = [0,5, 10]", "takes two numbers"),
        ("filter = 1", 'needs source.kind = "msnoise"'),
        ("[bands.hi]\nrange = [1, 9]\n[correlation]\nsampling_rate = 10", "below 4 Hz"),
        ('[bands."../up"]\nrange = [1, 2]', "cannot name a folder"),
        ('[bands."=1+1"]\nrange = [1, 2]', "cannot name a folder"),
        ("[bands.LOW]\nrange = [1, 2]", "differ only in case"),
        ("[bands.x]", "bands.x.range is missing"),
        ('[dvv]\nmethods = ["fcp"]', "dvv.methods is 'fcp', but should be 'fpc'"),
        ("[dvv]\nmethods = []", "dvv.methods is empty"),
        ("[dvv]\nstacks = [10]", 'duration such as "10d"'),
        ('[dvv]\nstacks = ["6h"]', "not a whole number of time steps"),
        ('[dvv]\nreference = "last 30d"', 'takes "evolving", "first 30d"'),
        ('[dvv]\nreference = ["01/02/2020", "2021-01-01"]', "not a date written as 2020-01-31"),
        ("[dvv]\nmax_stretch = 2", "dvv.max_stretch is 2, but should be less than or equal to 0.2"),
        ("[dvv]\nmax_stretch = nan", "dvv.max_stretch"),
        ("[dvv]\nmax_stretch = 0,02", "Write decimals with a point"),
        ("[dvv]\nreference = all", "Put text in double quotes"),
        ("[dvv]\nreference = “all”", "Use straight quotes"),
        ('[correlation]\nstep = "7h"', "must divide a day"),
        ("[correlation]\nwindow = 100", "at least twice correlation.max_lag"),
        ('[correlation]\ncomponents = ["RR"]', "needs station metadata"),
        ('[correlation]\ncomponents = ["Z"]', "a component is two of"),
        ("[correlation]\noverlap = 50", "overlap is 50, but takes a fraction of the window"),
        ('[correlation]\noverlap = "0.5"', "must be a number. Remove the quotes"),
        ("```", "Remove the lines of ```"),
        ("[correlation]\noverlap = -0.1", "from 0 to 0.9"),
        ("[correlation]\noverlap = 50%", "Write a fraction, such as 0.5"),
        ("[correlation]\noverlap = .5", "Write a zero before the decimal point"),
        ("[correlation]\nclip_level = 0", 'For no clipping, set normalization = "none"'),
        ('[correlation]\nclip_level = 5\nnormalization = "onebit"', "has no effect"),
        ('[correlation]\nwhitening = "A"', "correlation.whitening is 'A', but takes true or false"),
        ("[correlation]\nwindsorizing = 5", "Did you mean correlation.clip_level?"),
        ("[bands.low.dvv]\nstacks = []", "bands.low.dvv is not a setting"),
        ('[bands."0.1-1Hz"]\nrnage = [1, 2]', "rnage is not a setting"),
        ("[bands]\nhigh.rnage = [1, 2]", "Did you mean bands.high.range?"),
        ('[groups.top]\nstations = ["A"]', "has no list of stations for top"),
        ('[schedule]\ncron = "daily"', 'schedule.cron is "daily"'),
        ('[alerts]\nwebhook = "example.org"', "alerts.webhook must be a URL"),
        ('[cluster]\naddress = "tcp://127.0.0.1:1"', 'needs kind = "dask"'),
    ],
)
def test_a_wrong_setting_is_named_in_one_message(tmp_path, addition, message):
    with pytest.raises(ConfigError) as caught:
        load(tmp_path, MINIMAL + addition)
    assert message in str(caught.value)
    assert str(caught.value).startswith(str(tmp_path / "codaflow.toml"))
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("lines", "wrong", "right"),
    [
        ("{}\nrange = [1, 2]", "[bands.0.1-1Hz]", '[bands."0.1-1Hz"]'),
        ("{}  # Hz\nrange = [1, 2]", "[bands.0.1-1.0]", '[bands."0.1-1.0"]'),
        ("{}\nrange = [1, 2]", "[ bands . 1.5Hz ]", '[bands."1.5Hz"]'),
        ("[bands.1]\nrange = [1, 2]\n{}\nrange = [1, 2]", "[bands.1.5]", '[bands."1.5"]'),
        ("[bands]\n1 = {{range = [1, 2]}}\n{}\nrange = [1, 2]", "[bands.1.5]", '[bands."1.5"]'),
        ("[bands]\n{} = [1, 2]", "0.5-1.range", '"0.5-1".range'),
        ("[bands]\n{} = {{range = [1, 2]}}", "0.5-1", '"0.5-1"'),
        ('[groups]\n{} = ["A"]', "St.Helens", '"St.Helens"'),
        ('[groups]\nrift = ["A"]\n{} = ["B"]', "rift.east", '"rift.east"'),
        ('groups.{} = ["A"]', "XX.north", '"XX.north"'),
        ('groups = {{ top = ["A", "B"], {} = ["B"] }}', "XX.north", '"XX.north"'),
        ("{}\nrange = [1, 2]", "[bands.1-2 Hz]", '[bands."1-2 Hz"]'),
        ('[groups]\n{} = ["A"]', "cratère", '"cratère"'),
    ],
)
def test_a_name_that_needs_quotes_is_shown_with_them(tmp_path, lines, wrong, right):
    with pytest.raises(ConfigError, match=r"line \d: the (band|group) name") as caught:
        load(tmp_path, f"{lines.format(wrong)}\n{MINIMAL}")
    assert right in str(caught.value)
    name = right.split('"')[1]
    assert ("TOML reads a dot" in str(caught.value)) == ("." in name)
    config = load(tmp_path, f"{lines.format(right)}\n{MINIMAL}")
    assert name in {*config.bands, *config.groups}


def test_secrets_stay_out_of_the_store(tmp_path):
    text = MINIMAL.replace("dätä", "ftp://me:hunter2@127.0.0.1/data")
    config = load(tmp_path, text + '[alerts]\nwebhook = "http://127.0.0.1/hunter2"')
    assert "hunter2" not in str(config.recorded())


@pytest.mark.parametrize("password", ["hun@ter2", 'hun"ter2', "hun\\ter2"])
def test_no_part_of_a_password_is_recorded(tmp_path, password):
    file = tmp_path / "codaflow.toml"
    file.write_text(f"[source]\npath = 'sftp://me:{password}@host/data'\n[bands.a]\nrange = [1, 2]")
    assert load_config(file).recorded()["source"]["path"] == "sftp://host/data"
