import pytest
from fracinv.core import InputError
from fracinv.core.tables.coordinates import choose_elevation, choose_plan, coordinate
from fracinv.core.tables.table import Remarks


def choose(header):
    remarks, columns = Remarks(), list(filter(None, map(coordinate, header.split(","))))
    plan = choose_plan(columns, remarks) or ()
    z = plan and choose_elevation(columns, plan[0], remarks)
    return ",".join(column.name for column in (*plan, z) if column), " ".join(remarks.warnings)


@pytest.mark.parametrize(
    "header",
    [
        "x,y,z",
        "Easting,Northing,RL",
        "X,Northing,Elevation",
        "E,N,mRL",
        "mE,mN,Elev",
        "mid_x,mid_y,mid_z",
        "MidX,MidY,RL",
        "X (m),Y (m),Z [m a.s.l.]",
        "XCOLLAR,YCOLLAR,ZCOLLAR",
        "POINT_X,POINT_Y,POINT_Z",
        "xcoord,ycoord,zcoord",
        "UTM_E,UTM_N,Elev_ft",
        "UTME,UTMN,Altitude",
        "East_MGA94,North_MGA94,RL_AHD",
        "GDA_X,GDA_Y,GDA_Z",
        "Easting (NAD83),Northing (NAD83),Elevation (NAVD88)",
        "LONG_DEG,LAT_DEG,elevation_m",
        "Longitude (°E),Latitude (°N),Z",
        "Rechtswert,Hochwert,Höhe",
        "Este,Norte,Cota",
        "Y (Easting),X (Northing),Z",
    ],
)
def test_usual_names_in_any_order(header):
    distractors = "id,depth,Zn,Mn,est,Y_ppm,N (%),z_score,x_err,water level,Zone,Year,Ne,Long description,mines"
    assert choose(",".join([distractors, *reversed(header.split(","))])) == (header, "")


@pytest.mark.parametrize(
    ("header", "chosen", "warned"),
    [
        ("x,y,depth,Z_depth,WELL_DEPTH", "x,y", ""),
        ("Easting,Northing,Y,RL", "Easting,Northing,RL", ""),
        ("lat,lon,Easting,Northing,z", "Easting,Northing,z", "'lon', 'lat'"),
        ("from_x,from_y,from_z,mid_x,mid_y,mid_z", "mid_x,mid_y,mid_z", "'from_x'"),
        ("x,y,Elevation,z", "x,y,z", "not from 'Elevation'"),
        ("x,y,ground_elev", "x,y,ground_elev", "'ground_elev'"),
        ("x,y,Z (fathoms)", "x,y,Z (fathoms)", "fathoms"),
        ("x,y,height", "x,y,height", "'height'"),
        ("x,y,x_2", "x,y", "'x_2'"),
        ("Est,Nord", "Est,Nord", ""),
        ("x,n,Mn", "", ""),
        ("from_x,to_y,z", "", ""),
    ],
)
def test_a_doubtful_choice_is_never_silent(header, chosen, warned):
    found, warnings = choose(header)
    assert found == chosen and warned in warnings and bool(warnings) == bool(warned)


@pytest.mark.parametrize("header", ["from_x,from_y,to_x,to_y", "x (m),y (m),x (ft),y (ft)", "x,y,top_elev,base_elev"])
def test_equal_rivals_are_refused(header):
    with pytest.raises(InputError, match="could be"):
        choose(header)
