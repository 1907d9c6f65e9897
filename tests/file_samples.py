"""A small made-up file in each input format, and the survey CSV that it stands for."""

import io
import json
import zipfile

HEADER = "time,lat,lon,radio,mcc,mnc,area,cell,channel,code,dbm,ta,serving\n"

SURVEY = HEADER + (
    "2024-05-17T13:00:00Z,-33.4372,-70.6506,LTE,730,1,4711,31234567,1300,77,-91,4,1\n"
    "2024-05-17T13:00:00Z,-33.4372,-70.6506,LTE,,,,,1300,0,-97.5,,0\n"
    "2024-05-17T13:00:01.500Z,,,GSM,730,1,220,40001,62,31,-70,0,1\n"
    "2024-05-17T13:00:02Z,-33.4373,-70.6508,,,,,,,,,,\n"
    "2024-05-17T13:00:03Z,-33.4374,-70.651,WIMAX,,,,281474976710001,2600000,9,-60,,1\n"
)

STEPS = "time,distance,heading\n2024-05-17T13:00:00Z,0.7,88\n2024-05-17T13:00:01Z,0.8,359.5\n"

ODOMETER = "time,speed,turn\n1,8.3,-1.5\n2,0,0\n"
SENSORS = "time,ax,ay,az,gx,gy,gz,mx,my,mz,speed\n" + "".join(
    f"{n / 10},0,0.{n % 3},9.8,0,0,0.1,20,0,-40,8\n" for n in range(25)
)
WALK = "time,ax,ay,az\n" + "".join(f"{n / 10},0,0,{(7, 9, 13, 11, 9)[n % 5]}\n" for n in range(90))
SENSORLOG = (
    "loggingTime(txt),locationTimestamp_since1970(s),locationLatitude(WGS84),"
    "locationLongitude(WGS84),locationSpeed(m/s),"
    + ",".join(f"accelerometerAcceleration{axis}(G)" for axis in "XYZ")
    + "".join(f"\n2024-05-17 13:00:00.{n},1715950800,-33.4,-70.6,1,0,0,-1" for n in range(10))
)
TERMUX_SENSORS = (
    '{"Accelerometer": {"values": [0, 0.1, 9.8]}, "Gyroscope": {"values": [0, 0, 1]}}\n'
)
PHYPHOX = {
    "Accelerometer.csv": WALK.replace(
        "time,ax,ay,az", '"Time (s)","X (m/s^2)","Y (m/s^2)","Z (m/s^2)"'
    ),
    "Location.csv": "Time (s),Latitude (°),Longitude (°),Velocity (m/s)\n1,-33.4,-70.6,1\n",
    "meta/time.csv": "event,experiment time,system time\nSTART,0,1.7159508E9\n",
}

GNETTRACK = (
    "Timestamp|Longitude|Latitude|Speed|Operatorname|Operator|Node|CellID|LAC|NetworkTech|Level"
    "|ARFCN|PSC|Accuracy|Location|TA|NTech1|NCellid1|NLAC1|NCell1|NARFCN1|NRxLev1"
    "|NTech2|NCellid2|NLAC2|NCell2|NARFCN2|NRxLev2\n"
    "2024.05.17_13.00.00|-70.6|-33.4|36|Telé|73001|1000|7|4711|4G|-80|1300|77|3|G|4\n"
    "2024.05.17_13.00.00|-70.6|-33.4|36|Telé|73001|1000|7|4711|4G|-91|1300|77|3|G|4"
    "|4G|||78|6400|-99|2G|40002|220|1f mMcc=730 mMnc=01|63|-85|past|the|header\n"
    "2024.05.17_13.00.01|-70.7|-33.5|0|Telé|310260|5|300|43|3G|-75|10563|2|900|N|4\n"
    "2024.05.17_13.00.02|-70.7|-33.5|0|Telé|73001||0|0|2G|-113|0|0|3|G|-\n"
    "2024.05.17_13.00.03|-70.7|-33.5|0|Telé|73001|1000|8|4711|5G|-88|1300|79|3|G|-\n"
).replace("|", "\t")
GNETTRACK_SCANS = HEADER + (
    "2024-05-17T13:00:00Z,-33.4,-70.6,LTE,730,1,4711,256007,1300,77,-91,4,1\n"
    "2024-05-17T13:00:00Z,-33.4,-70.6,LTE,,,,,6400,78,-99,,0\n"
    "2024-05-17T13:00:00Z,-33.4,-70.6,GSM,,,220,40002,63,31,-85,,0\n"
    "2024-05-17T13:00:01Z,,,UMTS,310,260,43,327980,10563,2,-75,,1\n"
    "2024-05-17T13:00:02Z,-33.5,-70.7,,,,,,,,,,\n"
    "2024-05-17T13:00:03Z,-33.5,-70.7,LTE,730,1,4711,256008,1300,79,-88,,1\n"
)

OPENCELLID = (
    "mcc,mnc,lac,cellid,lat,lon,signal,measured_at,rating,speed,direction,act,ta,psc,tac,pci\n"
    "730,1,220,40001,-33.5,-70.7,20,1715950805000,5,0,0,EDGE,,,,\n"
    "730,1,,31234567,-33.4,-70.6,-91,1715950800250,7.5,13.1,148.7,LTE+,4,,4711,77\n"
    "730,1,,31234568,-33.4,-70.6,41,1715950800250,7.5,13.1,148.7,LTE,4,,4711,78\n"
)
OPENCELLID_SCANS = HEADER + (
    "2024-05-17T13:00:00.250Z,-33.4,-70.6,LTE,730,1,4711,31234567,,77,-91,4,1\n"
    "2024-05-17T13:00:00.250Z,-33.4,-70.6,LTE,730,1,4711,31234568,,78,-99,,0\n"
    "2024-05-17T13:00:05Z,-33.5,-70.7,GSM,730,1,220,40001,,,-73,,1\n"
)

TOWER_COLLECTOR = (
    "mcc,mnc,lac,cell_id,psc,asu,dbm,ta,lat,lon,accuracy,speed,bearing,measured_at,net_type,"
    "neighboring,device,rsrp,ss_rsrp,arfcn\n"
    ",2147483647,2147483647,9223372036854775807,78,,-75,,-33.4,-70.6,3,1,9,"
    '"2024-05-17T13:00:00.000Z",LTE,true,"A phone, 2nd",-99,,1300\n'
    "730,1,4711,31234567,77,20,-65,4,-33.4,-70.6,3,1,9,"
    '"2024-05-17T13:00:00.000Z",LTE,false,"A phone, 2nd",-91,,1300\n'
    "730,1,4711,60000000001,900,,,,-33.5,-70.7,3,1,9,"
    '"2024-05-17T13:00:04.000Z",NR,false,"A phone, 2nd",,-101,630000\n'
)
TOWER_COLLECTOR_SCANS = HEADER + (
    "2024-05-17T13:00:00Z,-33.4,-70.6,LTE,,,,,1300,78,-99,,0\n"
    "2024-05-17T13:00:00Z,-33.4,-70.6,LTE,730,1,4711,31234567,1300,77,-91,4,1\n"
    "2024-05-17T13:00:04Z,-33.5,-70.7,NR,730,1,4711,60000000001,630000,900,-101,,1\n"
)

_SERVING = {
    "radioType": "lte",
    "mobileCountryCode": 730,
    "mobileNetworkCode": 1,
    "mobileNetworkCodeStr": "01",
    "locationAreaCode": 4711,
    "cellId": 31234567,
    "primaryScramblingCode": 77,
    "arfcn": 1300,
    "serving": 1,
    "timingAdvance": 4,
}
REPORTS = [
    {
        "timestamp": 1715950800000,
        "position": {"latitude": -33.4, "longitude": -70.6, "accuracy": 4.0, "age": -200},
        "wifiAccessPoints": None,
        "cellTowers": [
            {"radioType": "lte", "primaryScramblingCode": 78, "cellId": None, "asu": 41},
            _SERVING | {"signalStrength": -91, "age": 10},
            _SERVING | {"signalStrength": -50, "age": 9000},
        ],
    },
    {
        "timestamp": 1715950802000,
        "position": {"latitude": -33.4, "longitude": -70.6},
        "wifiAccessPoints": [{"macAddress": "02:00:00:00:00:01", "ssid": ']}{"items":['}],
    },
    {
        "timestamp": 1715950804000,
        "position": {"latitude": -33.4, "longitude": -70.6, "age": 600000},
        "cellTowers": [{"radioType": "wcdma", "cellId": 327980, "signalStrength": -75}],
    },
]
GEOSUBMIT = json.dumps({"items": REPORTS})
GEOSUBMIT_SCANS = HEADER + (
    "2024-05-17T13:00:00Z,-33.4,-70.6,LTE,730,1,4711,31234567,1300,77,-91,4,1\n"
    "2024-05-17T13:00:00Z,-33.4,-70.6,LTE,,,,,,78,-99,,0\n"
    "2024-05-17T13:00:04Z,,,UMTS,,,,327980,,,-75,,1\n"
)

NETWORK_SURVEY = (
    "# Created by Network Survey version=1.0.0\n# CSV Version=0.4.0\n"
    "deviceTime,latitude,longitude,speed,accuracy,groupNumber,mcc,mnc,tac,eci,earfcn,pci,rsrp,ta,"
    "servingCell,signalStrength,slot,locationAge\n"
    '2024-05-17T09:00:00.100-04:00,"-33,4","-70,6",1,5,1,730,1,4711,31234567,1300,77,-91.0,4,'
    "true,-60.0,1,10\n"
    "2024-05-17T09:00:00.104-04:00,-33.4,-70.6,1,5,1,0,0,0,0,1300,78,-99.0,,false,-70.0,1,10\n"
    "2024-05-17T09:00:00.108-04:00,-33.4,-70.6,1,5,1,730,2,9,99999,300,5,-80.0,,true,-55.0,2,10\n"
    "2024-05-17T09:00:05.100-04:00,0,0,0,0,2,730,1,4711,31234567,1300,77,-93.0,,true,-61.0,1,\n"
)
NETWORK_SURVEY_SCANS = HEADER + (
    "2024-05-17T13:00:00.100Z,-33.4,-70.6,LTE,730,1,4711,31234567,1300,77,-91,4,1\n"
    "2024-05-17T13:00:00.100Z,-33.4,-70.6,LTE,,,,,1300,78,-99,,0\n"
    "2024-05-17T13:00:05.100Z,,,LTE,730,1,4711,31234567,1300,77,-93,,1\n"
)

NEOSTUMBLER = (
    "timestamp,latitude,longitude,locationAccuracy,locationAge,speed,cellId,radioType,mcc,mnc,lac,"
    "psc,signalStrength,asu,arfcn,cellScanAge\n"
    "1715950810000,-33.5,-70.7,5.0,90000,1.2,327980,wcdma,730,01,43,2,-75,,10563,100\n"
    "1715950800000,-33.4,-70.6,5.0,500,1.2,31234567,lte,730,01,4711,77,-50,90,1300,9000\n"
    "1715950800000,-33.4,-70.6,5.0,500,1.2,31234567,lte,730,01,4711,77,-91,49,1300,200\n"
    "1715950800000,-33.4,-70.6,5.0,500,1.2,,lte,730,01,,78,,41,1300,200\n"
)
NEOSTUMBLER_SCANS = HEADER + (
    "2024-05-17T13:00:00Z,-33.4,-70.6,LTE,730,1,4711,31234567,1300,77,-91,,1\n"
    "2024-05-17T13:00:00Z,-33.4,-70.6,LTE,730,1,,,1300,78,-99,,0\n"
    "2024-05-17T13:00:10Z,,,UMTS,730,1,43,327980,10563,2,-75,,1\n"
)

CELLMAPPER = (
    "-33.4,-70.6,520,730,1,4711,31234567,-91,LTE,LTE-A,1300,77\n"
    "-33.5,-70.7,520,730,1,43,327980,-75,UMTS,HSPA+,10563,2\n"
    "-33.4,-70.6,520,730,1,4711,31234567,-91,LTE,LTE-A,1300,77\n"
    "-33.6,-70.8,520,730,1,220,40001,-70,GSM,EDGE\n"
)
CELLMAPPER_SCANS = HEADER + (
    "1970-01-01T00:00:00Z,-33.4,-70.6,LTE,730,1,4711,31234567,1300,77,-91,,1\n"
    "1970-01-01T00:00:01Z,-33.5,-70.7,UMTS,730,1,43,327980,10563,2,-75,,1\n"
    "1970-01-01T00:00:02Z,-33.6,-70.8,GSM,730,1,220,40001,,,-70,,1\n"
)

WIGLE = (
    "WigleWifi-1.4,appRelease=2.26,model=Phone,release=5.0,device=a,display=b,board=c,brand=d\n"
    "MAC,SSID,AuthMode,FirstSeen,Channel,RSSI,CurrentLatitude,CurrentLongitude,AltitudeMeters,"
    "AccuracyMeters,Type\n"
    "02:00:00:00:00:01,Café, upstairs,[ESS],2024-05-17 13:00:00,36,-93,-33.4,-70.6,520,8,WIFI\n"
    "73001_43_327980,Telé,HSPA;cl,2024-05-17 13:00:00,0,-75,-33.4,-70.6,520,8,GSM\n"
    "310260_4711_31234567,Telé,LTE;310260,2024-05-17 13:00:09,1300,-91,-33.5,-70.7,520,8,LTE\n"
)
WIGLE_SCANS = HEADER + (
    "2024-05-17T13:00:00Z,-33.4,-70.6,UMTS,730,1,43,327980,,,-75,,1\n"
    "2024-05-17T13:00:09Z,-33.5,-70.7,LTE,310,260,4711,31234567,1300,,-91,,1\n"
)

LOG = "".join(
    f"[2024-05-17 13:00:0{second}.000] {line}\r\n"
    for second in (1, 3)
    for line in (
        "AT+CENG?",
        "+CENG: 1,1",
        '+CENG: 0,"0062,40,00,730,01,31,9c41,10,05,00dc,255"',
        "OK",
    )
)

GPX = """<?xml version="1.0" encoding="UTF-8"?>
<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1">
<metadata><time>2001-01-01T00:00:00Z</time></metadata>
<wpt lat="1" lon="1"><time>2024-05-17T11:00:01Z</time></wpt>
<trk><name>Vuelta é</name><trkseg>
<trkpt lat="-16.8" lon="179.9999"><ele>3</ele><time>2024-05-17T11:00:00Z</time></trkpt>
<trkpt lat="-16.8004" lon="-179.9997"><time>2024-05-17T11:00:04Z</time></trkpt>
</trkseg></trk></gpx>
"""

TOWERS = (
    "radio,mcc,net,area,cell,unit,lon,lat,range,samples,azimuth,beamwidth,height,power,frequency\n"
    "LTE,1,1,7,25601,212,10.501,50.251,,,120,65,30.5,43,1800\n"
    "GSM,1,1,7,4001,0,10.51,50.255,1000,14,,,,,\n"
)
GRID = "lat,lon,radio,cell,code,dbm\n" + "".join(
    f"50.25{row},10.50{column},LTE,25601,212,-9{row + column}\n"
    for row in (1, 2)
    for column in (1, 2)
)
GEOJSON = (
    '{"type":"Feature","properties":{"highway":"primary","maxspeed":"30 mph"},'
    '"geometry":{"type":"LineString","coordinates":[[10.5,50.25],[10.51,50.26]]}}'
)
OSM = (
    '<osm version="0.6"><node id="1" lat="50.25" lon="10.5"/>'
    '<node id="-2" lat="50.26" lon="10.51"/>'
    '<way id="3"><nd ref="1"/><nd ref="-2"/><tag k="highway" v="primary"/></way></osm>'
)

TERMUX = "1715950800\n" + json.dumps(
    [{"type": "lte", "registered": True, "dbm": -91, "ci": 31234567, "pci": 77}], indent=2
)
TERMUX_SCANS = HEADER + "2024-05-17T13:00:00Z,,,LTE,,,,31234567,,77,-91,,1\n"

# name: (text, what it stands for)
TRIPS = {
    "survey": (SURVEY, SURVEY),
    "gnettrack": (GNETTRACK, GNETTRACK_SCANS),
    "opencellid": (OPENCELLID, OPENCELLID_SCANS),
    "tower-collector": (TOWER_COLLECTOR, TOWER_COLLECTOR_SCANS),
    "geosubmit": (GEOSUBMIT, GEOSUBMIT_SCANS),
    "network-survey": (NETWORK_SURVEY, NETWORK_SURVEY_SCANS),
    "neostumbler": (NEOSTUMBLER, NEOSTUMBLER_SCANS),
    "cellmapper": (CELLMAPPER, CELLMAPPER_SCANS),
    "wigle": (WIGLE, WIGLE_SCANS),
}


def zipped(files, method=zipfile.ZIP_DEFLATED):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, method)
    return data.getvalue()
